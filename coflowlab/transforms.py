"""Another name for `scenarios.transforms`, so that `from coflowlab.transforms import …` works."""

import sys
from typing import TYPE_CHECKING

from scenarios import transforms

if TYPE_CHECKING:
    from scenarios.transforms import *  # noqa: F403

sys.modules[__name__] = transforms
