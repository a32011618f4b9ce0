"""Another name for `scenarios.rl`, so that `from coflowlab.rl import …` works."""

import sys
from typing import TYPE_CHECKING

from scenarios import rl

if TYPE_CHECKING:
    from scenarios.rl import *  # noqa: F403

sys.modules[__name__] = rl
