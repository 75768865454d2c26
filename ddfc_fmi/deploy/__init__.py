"""The controller outside a study: as a Python object, an FMU or a Modelica block."""
