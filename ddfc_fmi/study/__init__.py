"""Studies: a scenario, its probing record, its design, and its closed-loop runs."""
