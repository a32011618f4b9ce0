"""Another name for `scenarios.generators`, so that `from coflowlab.generators import …` works."""

import sys
from typing import TYPE_CHECKING

from scenarios import generators

if TYPE_CHECKING:
    from scenarios.generators import *  # noqa: F403

sys.modules[__name__] = generators
