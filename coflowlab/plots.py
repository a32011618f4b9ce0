"""Another name for `scenarios.plots`, so that `from coflowlab.plots import …` works."""

import sys
from typing import TYPE_CHECKING

from scenarios import plots

if TYPE_CHECKING:
    from scenarios.plots import *  # noqa: F403

sys.modules[__name__] = plots
