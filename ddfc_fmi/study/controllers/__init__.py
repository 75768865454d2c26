"""The controllers. Each is one row of `table`, which all other code asks."""
