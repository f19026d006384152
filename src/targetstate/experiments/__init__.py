"""Simulated experiments: how often `analyze` is right about movies of a known law."""
