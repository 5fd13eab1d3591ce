"""Censal's engine: demography on numpy, scipy and pandas.

Each family (`censal.totals`, ...) exports table functions, which take DataFrames and return a
`censal.results.Result`. Bad input raises `censal.errors.InputError`.
"""

__version__ = "0.2.0"
