"""Spark event logs.

Give one file, or the folder of a rolled log (`eventlog_v2_…`, or Databricks' dated parts). It may
also be packed with Spark's lz4, snappy or lzf, and is read piece by piece. A folder of several logs
is refused: name one, or give several to `mix`.

- Ports are hosts, in natural order. `ports=executors` makes each executor a port.
- Each attempt of a stage is a shuffle and then a compute step, such as `stage3` or `stage3.retry1`.
  The step lasts from submission to completion, less the share of its tasks' time that they waited
  for fetches. Each task's first success in the attempt counts.
- Spark logs no matrix. A port's remote reads come from the other ports, in proportion to what the
  stage's parents wrote there. Executors on one host are remote to each other, so such a host takes
  in at most its reads times the other hosts' share of the writes.
- A stage's parents are their attempts that ended before it was submitted. A parent that never ran
  stands for the latest earlier stage that wrote shuffle data and has the same highest RDD ID.
- A stage waits for its parents. If none ran in its own job, or it is a retry, it also waits for the
  step that ended last before its submission: the driver's reason is in no edge. The time from then
  to its submission is the shuffle's compute. Time 0 is the first submission.
- Broadcasts and storage traffic are not in the log. Spark overlaps fetching with computing; we do
  not.

The summary shows the log's remote bytes and span beside ours. Our span is without sending, so the
waits for fetches are named as the difference. A gap of over 5% with no such reason is a warning.
So is a job with no data on the network, and a log that stops inside a stage, was compacted, or is
from a Spark that logs no parents of stages. A log that was cut between stages looks whole, so the
summary says if the application's end is missing.
"""
