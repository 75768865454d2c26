"""The speed benchmark: `python -m benchmarks`, from the root of a checkout.

A part is a module here with a function `measure()` that yields `measuring.Figure`s. The first
line of its docstring is its title.
"""
