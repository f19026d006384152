"""Each track's own force and noise."""
