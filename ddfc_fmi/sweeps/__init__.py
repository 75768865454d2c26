"""Sweeps: a scenario over many settings, seeds and controllers, on a Dask cluster."""
