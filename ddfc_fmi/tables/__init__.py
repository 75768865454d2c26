"""Any saved file to columns with units and times, and back."""
