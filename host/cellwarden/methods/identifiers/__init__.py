"""Online least-squares identifiers of a cell's resistances and time constants."""
