from targetstate.paper.overlays import Forces as Forces  # MOVED  # noqa
from targetstate.paper.overlays import forces as forces  # MOVED  # noqa
