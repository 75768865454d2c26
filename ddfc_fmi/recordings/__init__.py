"""Joining, screening and resampling field data."""
