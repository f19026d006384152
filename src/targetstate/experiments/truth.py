from targetstate.experiments.scoring import Truth as Truth  # MOVED  # noqa
