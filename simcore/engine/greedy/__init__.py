"""Full speed or none, by priority: a matching that is repaired as flows end."""
