"""The builtin exporter's back end: from a flat model to C, and from that to an FMU."""
