"""The zone next to a boundary, in which a law is a power law. A `Model` has no other zone.

In X, the integral of dL / sqrt(D(L)), the noise is 1. With R the distance in X to the boundary,

    dR = (1/2 - mu) / R dt + dW,    mu = p + force,    force = strength R^(2 exponent).

For a power law p = 1 / (2 - beta), and the exponent is p (alpha - beta + 1). Without noise, X is
the time that is left instead.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from targetstate.arrays import BoolArray
from targetstate.errors import InputError
from targetstate.model import Law
from targetstate.model.expression import OVERFLOW_BELOW, Values
from targetstate.model.law import Powers

# The boundary lies at X = origin, and the zone reaches to X = edge. The distance to the boundary
# in L is length (R / scale)^power. `force` is its value at R = 1, and `log_force` its logarithm.
END = np.dtype(
    [(name, float) for name in ("origin", "edge", "length", "scale", "power", "boundary")]
    + [(name, float) for name in ("p", "force", "log_force", "exponent")]
    + [("is_noiseless", bool)],
    align=True,
)
Ends = NDArray[Any]
TARGET, ESCAPE = 0, 1

# A table ends where the rest of the way has this share of the time that must be resolved, of its
# scatter, and of the chance to come back.
_NEGLIGIBLE = 1e-4
# Closer to `escape` than this share of it, rounding spoils a difference such as 1 - L.
_NEAREST_ESCAPE = 1e-8
# The search for that place goes in steps of this many e-folds.
_SCAN_STEP = 2.0
# The chance to come back falls as Z^mu. A smaller mu counts as this, to stay in floating point.
_LEAST_MU = 1 / 8
# Stands for the infinite p at a boundary that is never reached.
_UNREACHED_P = 25.0
# z counts as absent below the first, and as overwhelming above the second.
_WEAK_Z, _STRONG_Z = 1e-2, 1e4
_LARGEST_Z = 1e60
# mu counts as 0 if it is below its change over one step of the search, within these bounds.
_LEAST_TIP, _MOST_TIP = 1e-7, 1e-3


def open_ends(rows: int) -> Ends:
    """For each row both ends, with no boundary in reach."""
    ends = np.zeros((rows, 2), END)
    ends["origin"][:, ESCAPE] = ends["edge"] = np.inf
    return ends


@np.errstate(all="ignore")
def power_ends(powers: Powers, rows: int) -> Ends:
    """The ends of power laws that attract, and have beta < 2 or no noise."""
    alpha, beta, gamma, D = (np.broadcast_to(value, rows) for value in powers[:4])
    ends, p, is_noiseless = open_ends(rows), 1 / (2 - beta), D == 0
    end = ends[:, TARGET]
    end["is_noiseless"], end["length"], end["p"] = is_noiseless, 1, p
    end["scale"] = np.where(is_noiseless, 1 / ((1 - alpha) * gamma), 2 * p / np.sqrt(D))
    end["power"] = np.where(is_noiseless, 1 / (1 - alpha), 2 * p)
    end["exponent"] = np.where(gamma > 0, p * powers.z_exponent, 0)
    end["log_force"] = np.log(2 * p * gamma / D) - 2 * end["exponent"] * np.log(end["scale"])
    end["force"] = np.exp(end["log_force"])
    return ends


@np.errstate(all="ignore")
def table_end(
    law: Law, drawn: Values, is_noiseless: BoolArray, side: int, gap: float, spacing: float
) -> Ends:
    """For each row, the zone that a table need not cover. Paths start `gap` from the boundary.

    In it, mu is constant. It matches force and noise at the edge, and the time to the boundary.
    """
    if side == ESCAPE and law.escape:
        boundary, nearest = law.escape, np.log(law.escape * _NEAREST_ESCAPE)
    else:
        boundary, nearest = 0.0, np.log(law.nearest)
    # Arrays have a row for each u, which is ln of the distance to the boundary, in rising order.
    u = np.arange(max(np.log(gap), nearest + 1.01 * _SCAN_STEP), nearest, -_SCAN_STEP)[::-1, None]
    distance = abs(boundary - np.exp(u)) + np.zeros(len(is_noiseless))
    force, noise = law.force_and_noise(distance, drawn)
    noise = np.where(is_noiseless, force**2, noise)
    z = np.where(is_noiseless, 0, (2 if side == ESCAPE else -2) * np.exp(u) * force / noise)
    rate = noise * np.exp(-2 * u)
    alpha, beta = (np.gradient(np.log(abs(part)), _SCAN_STEP, axis=0) for part in (force, noise))
    # The time to the boundary grows as this power of the distance, under noise or force alone.
    by_noise = np.fmax(2 - beta, 0)
    by_force = np.where(np.isfinite(alpha), np.fmax(1 - alpha, 0), 0)
    inverse_p = (by_noise + abs(z) * by_force) / (1 + abs(z))
    p = np.where(inverse_p > 1e-6, 1 / inverse_p, _UNREACHED_P)
    R, mu = 2 * p / np.sqrt(rate), p * (1 + z)

    # The zone ends just short of the first u at which the details of the law matter.
    time = np.where(is_noiseless, R, 2 / (rate * (by_noise + np.maximum(z, 0) * by_force)))
    resolution = np.fmin(spacing, time[-1])
    is_sound = np.isfinite(beta) & (abs(z) < _LARGEST_Z) & (R > 0) & np.isfinite(R)
    first, rows = is_sound.argmax(axis=0), np.arange(len(is_noiseless))
    scatter = np.where(is_sound & (time <= resolution), time**2 / (1 + abs(z)), 0)
    matters = ~(time < resolution * _NEGLIGIBLE ** (1 / np.clip(mu, _LEAST_MU, 1)))
    matters |= scatter > _NEGLIGIBLE * scatter.max(axis=0)
    # A barrier holds paths off, however quickly one could cross it.
    matters |= z < np.minimum(z[first, rows], 0) - _WEAK_Z
    at = np.maximum((matters & is_sound).argmax(axis=0) - 1, first), rows

    changes = (abs(z[at]) > _WEAK_Z) & (abs(z[at]) < _STRONG_Z) & (abs(alpha - beta + 1)[at] > 1e-5)
    is_slow = time[at] > 100 * _NEGLIGIBLE * spacing
    if side == TARGET and len(failed := np.flatnonzero(~is_sound[at] | (changes & is_slow))):
        raise _too_close_error(law, np.exp(u[at[0][failed[0]], 0]), drawn, failed[0])
    # At mu = 0 a boundary just fails to be reached. What is left of the law's other terms must not
    # tip that.
    is_critical = abs(mu[at]) < np.clip(abs(np.gradient(mu, axis=0))[at], _LEAST_TIP, _MOST_TIP)
    end = np.zeros(len(rows), END)
    end["boundary"], end["is_noiseless"] = boundary, is_noiseless
    end["length"], end["scale"], end["power"] = np.exp(u[at[0], 0]), R[at], 2 * p[at]
    end["p"], end["force"] = p[at], p[at] * np.where(is_critical, -1, z[at])
    return end


def _too_close_error(law: Law, distance: float, drawn: Values, row: int) -> InputError:
    values = ", ".join(f"{name} = {drawn[name][row]:g}" for name in law.drawn_parameters)
    paths = f"paths that draw {values}" if values else "paths"
    cure = "Aim at a small distance a instead: write (L + a) for L."
    if law.nearest > OVERFLOW_BELOW:
        cure = "Avoid the difference of nearly equal numbers, as expm1(L) does for exp(L) - 1."
    return InputError(
        f"This law cannot be simulated: below L = {distance:.2g}, where it can no longer be "
        f"computed, {paths} would still spend a noticeable time. {cure}"
    )
