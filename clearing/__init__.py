"""Contract adjustments, margin offsets and collateral tests, in exact arithmetic."""
