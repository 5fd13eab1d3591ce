"""Arithmetic with no demography in it: sums, series, least squares, graduation and threads."""
