"""A user's table, checked and turned into arrays; and arrays laid out as a result table."""
