"""Settings, and the shipped contracts and hours."""
