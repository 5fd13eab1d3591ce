"""From a grid to its titles, header, body and blocks."""
