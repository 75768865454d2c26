"""Data-driven fast frequency control for power grids, co-simulated through FMI."""
