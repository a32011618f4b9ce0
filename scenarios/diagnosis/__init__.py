"""Why a policy loses: the diff of two runs, and small workloads that show a loss."""
