"""Flow tables: a row per flow, as CSV, TSV, Parquet or a data frame.

Columns
-------
Only `src`, `dst` and `size` are required. Some other names for a column are in brackets.

- `coflow` (`coflow_id`, `cf`, `id`). Without it, each row is a coflow.
- `src` (`source`, `sender`, `src_ip`) and `dst` (`destination`, `receiver`, `dst_ip`) are numbers,
  or host names, which are numbered in natural order. `src_port` counts only where no column names a
  host.
- `size` (`volume`, `bytes`). The name may give a unit: `size_gb`, `Size (KiB)`, `size_mbit`.
- `release` (`arrival`, `start_time`, `timestamp`, `submit`). Its units are given as in `release_s`,
  `_ms`, `_us`, `_ns` or `_mins`. ISO dates become Unix time, in UTC unless they say.
- `deadline` is a time on the clock, not a duration, with units and dates as for `release`. An empty
  cell is none.
- `compute` (`compute_time`) has units as for `release`.
- `after` (`predecessors`, `depends_on`) has ids between spaces, `;` or `|`, or a list as JSON or
  Python writes it.
- `weight`, `job` and `job_weight`.
- `job_gpus`, `job_gpu_time` and `job_iterations` are the job's GPUs, their compute in all, and its
  iterations. Units are as for `release`; 0 or empty is unknown.
- `ports` is the number of ports, and `units` is `MB` or `model`.

`--column FIELD=NAME` settles a column, as does `columns` in `read_workload`, `from_table` and a
scenario's `[workload]`. The field may carry a unit. The name may be a number from 1, which is how a
table with no header is read, or empty, to say that there is no such column. The summary names the
columns that were not used.

Cells
-----
A coflow's optional cells may be empty in some of its rows, but must not disagree. If its flows
start at different times, `--read release=first` or `last` takes one as the coflow's release. A row
with no `src`, `dst` or `size` is a coflow with no flows. In `src` and `dst`, `None`, `null`, `NaN`,
`NA`, `N/A`, `-` and the like are empty cells, so a flow with one is refused.

Case, spaces, column order and a title above the header do not matter. The delimiter may be a comma,
tab, semicolon, bar or spaces. Decimal commas and thousands marks are read; where a number such as
`1.250` could be either, the error asks for `--decimal`. A count of flows on the first line, as in
ns-3's files, is checked.

Warnings
--------
A warning names the `--column` that settles it, if one does, and stays in the summary's source.
There is one in each of these cases:

- An unused column looks like a time, a weight, a deadline, a dependency or the coflow.
- All of a coflow's release cells are empty. It is released at 0.
- A column that you chose has no unit, so it is read as MB or ms.
- A unit such as `Mb` may mean bits. It is read as bytes; `Mbit` is read as bits.
- Ports look like TCP's, or hosts like `10.0.0.1:4000`.
- Releases with no unit look like Unix time in another unit than ms, or have more digits than a
  float holds.
- A deadline is not after its release, or has no unit where the releases have one.
- `job_gpus`, `job_gpu_time` or `job_iterations` cannot be read, as with half a GPU. All three are
  left out.
- Ids or hosts differ only by case, width or a trailing mark. They stay different.
"""
