"""Each area's total: the trend of `auto`, moved by each further source of evidence in turn.

`signals` says what the evidence suggests of an area's share of its parent, and `learning` how far
to follow it. `parents` projects the parent's own total. `draft` puts them together.
"""
