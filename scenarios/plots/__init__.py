"""Pictures of runs and comparisons. Each draws on `ax`, or on a new figure, and returns it."""

from scenarios.plots.distributions import cct_distribution, paired_differences
from scenarios.plots.lifecycles import timeline
from scenarios.plots.links import gantt, utilisation
from scenarios.plots.precedence import dag

__all__ = ["cct_distribution", "dag", "gantt", "paired_differences", "timeline", "utilisation"]
