"""Pages for people to read: on a dataset, on the paper's claims, and on the calibration."""
