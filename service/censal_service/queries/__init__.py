"""Questions to a stored table: which columns and rows, added up how, and in which order."""
