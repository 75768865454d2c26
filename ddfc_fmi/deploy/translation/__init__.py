"""Translating the control law from its Python source, so that it is written only once.

The law's constructors and its step are run on symbols. What is known (the areas, the delays, the
fitted response) is folded in, and the rest becomes two programs of assignments and branches.
"""
