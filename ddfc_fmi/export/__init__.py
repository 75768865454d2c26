"""Modelica to FMU, by either exporter."""

from ddfc_fmi.export.build import EXPORTERS, build_fmu

__all__ = ["EXPORTERS", "build_fmu"]
