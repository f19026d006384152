"""How badly each track fits, and in what way."""

import numpy as np
from scipy.special import betainc, fdtr, ndtr, stdtr

from targetstate.arrays import BoolArray, Columns, FloatArray
from targetstate.inference.data.steps import Steps
from targetstate.inference.each_track.track_summary import MISFITS

# A misfit is named below the first p-value. Of several below the second, the first kind is named,
# since a jump or a memory also makes the noise look odd.
_NAMED_LEVEL, _SURE_LEVEL = 0.05, 1e-4
# The median absolute deviation of a standard normal.
_NORMAL_DEVIATION = 0.6745


def residual_tests(
    steps: Steps, scored: BoolArray, residual: FloatArray, has_force: bool
) -> Columns:
    """For each track, p-values from the residuals that its own factors leave."""
    r = np.where(scored, residual, 0)
    count, squares = steps.by_track(scored.astype(float)), steps.by_track(r**2)
    largest = np.zeros(steps.tracks)
    np.maximum.at(largest, steps.track, r**2)
    fitted = 1 if has_force else 0  # A track's own force takes one degree of freedom.
    # Of normal steps, one step's share in the sum of squares has a beta distribution.
    jump = count * betainc((count - 1 - fitted) / 2, 0.5, 1 - largest / squares)
    pairs = steps.by_track(r * r[steps.previous] * (steps.previous >= 0)) / squares
    memory = 2 * ndtr(-np.abs(pairs + fitted / count) * np.sqrt(count))
    middle = steps.by_track(steps.time * scored) / count
    is_early = scored & (steps.time <= middle[steps.track])
    early, first = steps.by_track(is_early.astype(float)), steps.by_track(r**2 * is_early)
    below = fdtr(early, count - early, first / early / ((squares - first) / (count - early)))
    drift = 2 * ndtr(-np.abs(steps.by_track(r)) / np.sqrt(squares))
    is_coarse = steps.has_ties
    return {
        # Where the value often stays as it is, any change at all would pass for one of these.
        "p_jump": np.where(is_coarse, np.nan, np.minimum(jump, 1)),
        "p_change": np.where(is_coarse, np.nan, 2 * np.minimum(below, 1 - below)),
        "p_memory": memory,
        "p_drift": np.where(has_force, np.nan, drift),
    }


def worst_misfit(table: Columns) -> Columns:
    """From `own_factors`: each track's least p-value, corrected for their number, and its kind."""
    noise, floor = table["noise"], table["floor"]
    usual = {name: _median(table[name]) for name in ("force", "noise")}
    offsets = {
        "force": table["force"] - usual["force"],
        "noise": np.log((noise + floor) / (usual["noise"] + floor)),
    }
    tests = table | {
        f"p_{name}": _unlike_others(offset, table[f"{name}_se"], table["freedom"])
        for name, offset in offsets.items()
    }
    p_values = np.array([tests[f"p_{kind}"] for kind in MISFITS])
    is_tested = np.isfinite(p_values) & np.isfinite(table["noise"])
    p_values = np.where(is_tested, p_values, np.inf)
    least = np.minimum(p_values.min(axis=0) * is_tested.sum(axis=0), 1)
    kind = np.array([*MISFITS], object)[np.maximum(p_values, _SURE_LEVEL).argmin(axis=0)]
    return {"fit_p_value": least, "misfit": np.where(least < _NAMED_LEVEL, kind, np.array(None))}


def _median(values: FloatArray) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def _unlike_others(offset: FloatArray, error: FloatArray, freedom: FloatArray) -> FloatArray:
    """Given the spread of most tracks, which a few odd ones do not change."""
    spread = max(_median((offset / _NORMAL_DEVIATION) ** 2 - error**2), 0)
    return np.asarray(2 * stdtr(freedom, -np.abs(offset) / np.sqrt(error**2 + spread)))
