"""Each area's total: the trend of `auto`, moved by each further source of evidence in turn.

The modules of signals say what the evidence suggests of an area's share of its parent, and
`learning` how far to follow it. `draft` puts them together.
"""
