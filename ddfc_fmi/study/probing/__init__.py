"""Probing a grid to make the record that a design needs."""
