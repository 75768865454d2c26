"""The Modelica front end: from source files to the scalar model of `flat_model`."""
