"""Error and time along a family of lattices."""
