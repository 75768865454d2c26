"""Hosting any FMU. Nothing here knows a grid."""
