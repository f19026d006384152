from targetstate.paper.overlays import TIMES as TIMES  # MOVED  # noqa
from targetstate.paper.overlays import decomposition as decomposition  # MOVED  # noqa
