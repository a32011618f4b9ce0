"""Pictures of runs, comparisons and sweeps. Each draws on `ax`, or a new one, and returns it."""

from scenarios.plots.curves import curve
from scenarios.plots.distributions import cct_distribution, paired_differences
from scenarios.plots.lifecycles import timeline
from scenarios.plots.links import gantt, utilisation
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
