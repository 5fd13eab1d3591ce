"""Subtotals, overlaps, and what decides between the readings of a file."""
