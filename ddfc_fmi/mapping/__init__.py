"""Inspecting an FMU, drafting its grid map, and verifying that map."""
