from targetstate.estimation.binned import reverse_drift as reverse_drift  # MOVED  # noqa
