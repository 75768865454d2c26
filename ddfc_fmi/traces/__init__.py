"""Reading, writing, scoring and comparing time series."""
