"""Regression tests: traces against references, and scenarios against their stored results."""
