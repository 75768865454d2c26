"""From records to a grid's design, and whether to trust it."""
