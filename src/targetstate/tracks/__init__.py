"""Tracks in forward and in reverse time: their types, and reading and aligning them."""
