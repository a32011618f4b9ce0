"""Reading and writing workloads.

Ports are numbered from 0. Ids are text; a whole number stands for its digits. A folder must hold
one Chakra trace, one rolled Spark log or, for a command, a saved run.

A broken file is refused with its name, the line and the cause. No part of it is ever returned.
Only a format that states its counts can show that whole lines are missing.

Text
----
Byte-order marks, UTF-16, any line ends, blank lines and comment lines (`#`, `//`, `%`; the first
two in JSON) are fine. A file that is not Unicode is read as Windows-1252, with a warning if that
touches an id; `--encoding` names another code page. Scenario files are decoded in the same way.

An accent may be composed with its letter or follow it. In tables and workflows both spellings are
one name, and the first is kept. Stored workloads may have both as two ids, and still open whole:

- In native JSON, ids stay as written. `job` and `after` take the other spelling only if no id
  matches exactly.
- So they do, with a warning, in a valid table that has the very form that `convert` writes: its
  column names and order, numbered ports, and sizes such as `2.0`.

Traces
------
In the Yosemite fork's Coflow-Benchmark traces a weight follows the id. That is told from the
counts, or by `--read weighted=true`.

In Sincronia's format, the counts of sources and destinations are not used. Its generator and online
simulator assume 2.048 Gbit/s, so their load 0.9 is 1.84 at our default. Reading warns of that until
a link rate is given.

Versions
--------
In native JSON a coflow needs only `id` and `flows`. Version 2 is written only for a workload with
compute, deadlines or a job whose releases differ. A job may also have `gpus`, `gpu_time` and
`iterations`; only then is version 3 written.

A saved folder's version rises if the fabric has racks, port speeds, latency, faults or failover:

- A run usually has its workload's version, 1 or 2. Jobs' `gpus`, `gpu_time` and `iterations` do not
  raise it: they are under `job_facts` in `run.json`, which older releases ignore. With such a
  fabric it is 3, as also after a live change of one port or rack. `run.json` then gains the
  settings that are given, `link_changes`, `busiest_links` and `moved_flows`, and `moves.parquet`
  has a row per move, at every level of log.
- A comparison has version 1, or 2 with such a fabric. `comparison.json` then gains `fabric`, the
  arguments of `Fabric`; so does `comparison.fabric`.
- A sweep has version 2, or 3 if any point has such a fabric.
"""
