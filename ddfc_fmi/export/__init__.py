"""Modelica to FMU, by either exporter."""

from ddfc_fmi.export.exporters import EXPORTERS, build_fmu

__all__ = ["EXPORTERS", "build_fmu"]
