"""PSS/E and MATPOWER cases to Modelica, a grid map and a scenario."""
