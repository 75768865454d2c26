"""A run's result: its scores, verdicts, warnings, files and report."""
