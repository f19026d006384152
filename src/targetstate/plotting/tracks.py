from targetstate.plotting.diagnostics import tracks_figure as tracks_figure  # MOVED
