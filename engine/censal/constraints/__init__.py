"""Making figures add up: the hierarchy, controls, adjustments, margins and rounding."""
