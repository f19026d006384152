"""How the paper's signature of differences between paths fades when those do not last.

The signature is the normalised cut C(tau, tau') / C(tau', tau'). Under a persistence T it lies
between two limits: that of the mean law for T → 0, and the paper's for T → ∞.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.errors import InputError, NotApplicable
from targetstate.model import Law
from targetstate.model.ensemble import Settings, model_of, start_of
from targetstate.progress import with_progress
from targetstate.theory.solver.exact import exact_cut
from targetstate.theory.tables import law_for_theory, why_no_theory

# The curve has so many points, and reaches this factor beyond the persistences that it is for.
_POINTS, _BEYOND = 15, 3.0


@dataclass(frozen=True, eq=False)
class Signature:
    """The exact cuts of both limits over tau, and the cut's end over the `persistence`.

    Each is NaN where there is no theory.
    """

    homogeneous: FloatArray
    lasting: FloatArray
    persistence: FloatArray
    ends: FloatArray


def signature(
    settings: Settings, persistences: list[float], tau: FloatArray, cut: int
) -> Signature:
    """For this ensemble with any persistence, cut at tau' = tau[cut]."""
    times = np.geomspace(min(persistences) / _BEYOND, max(persistences) * _BEYOND, _POINTS)
    homogeneous, lasting = np.full((2, len(tau)), np.nan)
    if why_no_theory(settings):
        return Signature(homogeneous, lasting, times, times * np.nan)

    def normalised(law: Law, tau: FloatArray, cut: int) -> FloatArray:
        # Without noise, the mean law has no variance but rounding.
        if law.has_noise or law.drawn_parameters:
            with suppress(NotApplicable, InputError):
                return exact_cut(law, start_of(settings), tau, cut)
        return tau * np.nan

    homogeneous = normalised(law_for_theory(settings).mean_law(), tau, cut)
    # Paths that keep a draw for life may never arrive.
    with suppress(InputError):
        lasting = normalised(
            model_of({**settings, "persistence": None, "duration": None}), tau, cut
        )
    laws = (law_for_theory({**settings, "persistence": float(time)}) for time in times)
    both = np.unique(tau[[cut, -1]])
    ends = [normalised(law, both, 0)[-1] for law in with_progress(laws, _POINTS)]
    return Signature(homogeneous, lasting, times, np.array(ends))
