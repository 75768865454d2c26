"""The control method. Arrays in, arrays out: nothing here knows a grid, a file or an FMU."""
