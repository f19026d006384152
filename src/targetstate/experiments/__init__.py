"""Simulated experiments: how often `analyze` is right about movies of a known law.

This is a Monte Carlo study. For each replicate of a `design`, `trials` makes a `recording` with the
simulator, analyses it, and has `scoring` hold the result against the truth.
`summary` turns the replicates into rates, of which the `measures` may have targets.
"""
