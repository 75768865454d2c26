"""Sizing: the least value of a parameter that keeps every event clear of load shedding."""
