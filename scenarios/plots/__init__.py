"""Pictures of runs, comparisons and sweeps. Each draws on `ax`, or a new one, and returns it."""

from scenarios.plots.curves import curve
from scenarios.plots.distributions import cct_distribution, paired_differences
from scenarios.plots.over_time.lifecycles import timeline
from scenarios.plots.over_time.links import gantt, utilisation
from scenarios.plots.per_coflow import cct_by_bin, slowdown_cdf, speedup_cdf
from scenarios.plots.precedence import dag

__all__ = [
    "cct_by_bin",
    "cct_distribution",
    "curve",
    "dag",
    "gantt",
    "paired_differences",
    "slowdown_cdf",
    "speedup_cdf",
    "timeline",
    "utilisation",
]
