"""From a record to an area's frequency response."""
