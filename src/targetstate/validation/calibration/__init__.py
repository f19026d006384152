"""The calibration study: analyse simulated experiments whose truth is known, and count mistakes."""
