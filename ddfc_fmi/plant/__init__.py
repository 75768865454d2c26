"""The grid map, and stepping any FMU in hertz and megawatts."""
