from targetstate.paper.overlays import lifetime_sample as lifetime_sample  # MOVED  # noqa
from targetstate.paper.overlays import lifetimes as lifetimes  # MOVED  # noqa
from targetstate.paper.overlays import needs_log_bins as needs_log_bins  # MOVED  # noqa
