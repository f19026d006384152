from targetstate.estimation.binned import Estimates as Estimates  # MOVED  # noqa
from targetstate.estimation.binned import bin_counts as bin_counts  # MOVED  # noqa
from targetstate.estimation.binned import centres as centres  # MOVED  # noqa
from targetstate.estimation.binned import distance_counts as distance_counts  # MOVED  # noqa
from targetstate.estimation.binned import histogram as histogram  # MOVED  # noqa
from targetstate.estimation.binned import survival as survival  # MOVED  # noqa
