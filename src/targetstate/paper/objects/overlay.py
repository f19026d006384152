from targetstate.paper.overlays import Overlay as Overlay  # MOVED  # noqa
