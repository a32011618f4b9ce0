"""Lower bounds on the objective: facts about a workload, whatever the policy."""
