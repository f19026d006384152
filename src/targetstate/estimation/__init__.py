"""Estimates from aligned tracks, with their standard errors.

`sums` holds the estimators of the moments. `sample_moments` applies them to tracks in memory, and
`blocks` to an ensemble that is streamed. `stored` and `curves` read the resulting tables back.
`binned` and `subpopulations` estimate the paper's other objects.
"""

from targetstate.estimation.sample_moments import covariance as covariance  # MOVED  # noqa
from targetstate.estimation.sample_moments import moments as moments  # MOVED  # noqa
from targetstate.estimation.sample_moments import numbered_samples as numbered_samples  # MOVED  # noqa
