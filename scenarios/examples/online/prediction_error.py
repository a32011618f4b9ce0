"""How good must size predictions be? Mean CCT against their error, beside knowing nothing."""

from pathlib import Path

from coflowlab import plots, sweep

SCENARIO = """
policies = ["sebf@online", "aalo-prompt:error=0"]
seeds = 3
metric = "mean_cct"
workload = {source = "poisson", coflows = 40}
parameters = {error = [0, 1, 2, 4]}
"""

Path("error.toml").write_text(SCENARIO)
grid = sweep("error.toml", "error")
plots.curve(grid, out="error.pdf")
print(grid)
