"""What runs in each sample, and is exported as C and Modelica."""
