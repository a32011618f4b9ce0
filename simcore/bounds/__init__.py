"""Lower bounds on the objective: facts about a workload, whatever the policy.

Every bound holds on every fabric:

- An uplink or a downlink is one more link. A load stands for its time at that link's capacity on
  all cores together.
- Latency counts once for each coflow with data, like compute. The time alone is transmission only.
- With faults, the bounds are those of the fabric without them, since faults only slow it down.
- With failover, they do not assume that a flow or a coflow keeps to one core.
"""
