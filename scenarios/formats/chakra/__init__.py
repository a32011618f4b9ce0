"""Chakra execution traces.

Give the folder with a file per rank, such as `prefix.0.et`, `t_0.et` or `rank0.et`, or any one of
them. They are read piece by piece. Process groups come from a JSON file beside them, such as
`{"1": [0, 1]}`, or from PyTorch's own node. Chakra's JSON forms, and its schema from before October
2023, are refused.

Options
-------
- `ranks=N` repeats a trace of one rank for N ranks.
- `tflops=X` times the nodes that have `num_ops` but no duration; otherwise they take no time.
- `bytes_per_element=B` is for generators such as STAGE, whose sizes count elements.
- `dims=4x2` is the grid of ranks, fastest dimension first, from which `involved_dim` picks.
- `ranks_per_port` and `algorithm` are as for `collective`.

Rules
-----
- The job's `gpus` are its ranks, its `gpu_time` is that of its GPU compute nodes, and it is one
  iteration. It can be part of a `cluster`.
- The k-th collective of a group in each member's file is one coflow, which waits for all members.
  The members of an all-to-all may differ in size.
- The k-th send with one source, destination and tag is one coflow. Its receive ends when that and
  the receive's own dependencies have. With no `comm_src` or `comm_dst`, the peer comes from a
  launcher's name such as `nccl:send 0->1`, or from a group of two.
- A rank runs one CPU node and one GPU node at a time, and a group one collective, in the order that
  they would have if communication took no time. A collective on the CPU only launches one, and
  counts as compute.
- In a generated trace, `data_deps` and `ctrl_deps` count.
- A measured trace has both CPU and GPU nodes, and its `ctrl_deps` is only the call stack. There,
  communication waits for the last kernel launched before it, and each `stream` keeps its order.
  What waits for a collective on another stream is not recorded, so a step can come out too short.

If the trace has start times, the summary shows its span beside ours. Ours is without sending, so
the trace's time in communication is named as the difference. A gap of over 5% with no such reason
is a warning, and so is a job with no data on the network.
"""
