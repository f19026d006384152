from targetstate.pipeline.config.figures import sweep_figure as sweep_figure  # MOVED  # noqa
