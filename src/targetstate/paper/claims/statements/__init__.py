"""The paper's statements in its own order, each with its conditions and its test.

A row with the source "Ours" is not the paper's. It shows how far one of the paper's reaches.
"""

from targetstate.paper.claims.statements import (
    force,
    force_with_spread,
    noise,
    noise_with_spread,
    regimes,
    scheme,
)

CLAIMS = (
    *regimes.CLAIMS,
    *noise.CLAIMS,
    *force.CLAIMS,
    *noise_with_spread.CLAIMS,
    *force_with_spread.CLAIMS,
    *scheme.CLAIMS,
)
