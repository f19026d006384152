"""Checks of our own work: simulation against theory, the paper's claims, and the calibration."""
