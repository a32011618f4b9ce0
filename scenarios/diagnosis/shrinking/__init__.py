"""Small workloads on which a policy loses or fails."""
