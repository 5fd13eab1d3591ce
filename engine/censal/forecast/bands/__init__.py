"""How far off the figures may be, and how their errors go together."""
