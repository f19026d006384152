from targetstate.paper.agreement import largest as largest  # MOVED  # noqa
from targetstate.paper.agreement import residuals as residuals  # MOVED  # noqa
