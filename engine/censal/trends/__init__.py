"""What the projections of mortality, fertility and migration share: a level's path over time."""
