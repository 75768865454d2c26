"""Checks of the Modelica library, shared by the tests, the benchmark and `python -m validation`."""
