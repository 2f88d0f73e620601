"""A simulated exchange behind the real gateway."""
