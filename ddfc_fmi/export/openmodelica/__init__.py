"""The exporter that runs OpenModelica."""
