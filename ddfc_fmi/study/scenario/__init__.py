"""A scenario file, and the inputs and measurement errors that it describes."""
