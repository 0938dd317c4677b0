"""New tiers among the user's own, in ELAN files and TextGrids."""
