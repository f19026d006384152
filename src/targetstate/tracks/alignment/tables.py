from targetstate.tracks.alignment.reversal import align_table as align_table  # MOVED  # noqa
