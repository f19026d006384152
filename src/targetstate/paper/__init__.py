"""Checks of the paper and of our own work: simulation against theory, and the paper's claims."""
