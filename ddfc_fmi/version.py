"""The release's number, apart from `ddfc_fmi/__init__.py`, which imports every package."""

__version__ = "0.3.0"
