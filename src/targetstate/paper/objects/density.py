from targetstate.paper.overlays import densities as densities  # MOVED  # noqa
