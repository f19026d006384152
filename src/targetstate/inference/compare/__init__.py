"""Whether conditions differ."""
