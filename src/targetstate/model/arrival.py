"""Whether paths end, under a law that `admissibility` cannot judge one subpopulation at a time.

Such a law changes with time, counts whole numbers, or has parameters that are drawn anew. It is
averaged over late times and over the draws, and put on a chain of distances with the rates `up` and
`down`. With rho the running product of down / up, a path from the site n reaches N before 0 with
the chance

    sum of rho below n / sum of rho below N,

and a step down from the site i takes the mean time T(i) = (1 + up T(i + 1)) / down.
"""

import math
from functools import lru_cache

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.errors import InputError
from targetstate.model.admissibility import check_target
from targetstate.model.distributions import Distribution
from targetstate.model.expression import Values
from targetstate.model.law import Law

# Times are surveyed up to this, or up to where the law has grown to the second value.
_LATE, _HUGE = 1e12, 1e100
_TIMES, _LATE_TIMES = 600, 256
# Distances are surveyed from this share of the nearest start to this multiple of the farthest.
_NEAR, _FAR, _DISTANCES = 1e-6, 1e9, 300
# At this distance, no power of t keeps up with a power of L.
_RUNAWAY = 1e60
# Counts are surveyed one by one up to here.
_EACH_COUNT = 300
# Paths may get beyond that survey with this chance, and to a count that has no rates with the
# second. Within a duration, where the chance is only a bound, it is the third.
_MOST_LEAVING, _MOST_UNSOUND, _MOST_UNSOUND_IN_DURATION = 1e-6, 1e-9, 1e-3
# The time to arrive is taken with a wall at this multiple of the farthest start.
_WALL = 10
# The force may exceed the noise of counts by this share, which is rounding.
COUNT_ROUNDING = 1e-9
# So many subpopulations stand for all in the mean law.
_MEAN_OF = 32

_ADD_DURATION = "Add a duration, after which paths that have not arrived are ended and counted"


@lru_cache(maxsize=64)
@np.errstate(all="ignore")
def _check(law: Law, low: float, high: float) -> None:
    L, times = _distances(law, low, high), _times(law, high)
    parts = [part.parameters for part in law.extremes()]
    for values in parts:
        try:
            (_check_rates if law.counts else _check_values)(law, values, L, times, high)
        except InputError as error:
            raise InputError(f"{error}{_whose(law, values)}") from None
    if law.duration:
        return
    late = times[-1] * np.linspace(0.5, 1, _LATE_TIMES) if law.changes_in_time else times
    if law.changes_in_time and not (law.escape or law.persistence):
        _check_runaway(law, late)
    if not law.counts:
        _check_reached(law, late)
    if law.persistence:
        _check_ending(law, L, high, *_mean_law(law, L, late), late[0], " on average")
        return
    for values in parts:
        force, noise = (part.mean(axis=0) for part in _survey(law, values, L, late))
        try:
            _check_ending(law, L, high, force, noise, late[0], "")
        except InputError as error:
            raise InputError(f"{error}{_whose(law, values)}") from None


def check_arrival(law: Law, start: Distribution) -> None:
    """Raise an InputError unless the law holds where paths from this start go, and they end."""
    if law.counts and not ((atoms := start.atoms()) and np.all(atoms[0] % 1 == 0)):
        raise InputError("With counts, start must be a whole number, or a choice of whole numbers.")
    if not law.each_arrives:
        low, high = start.bulk
        _check(law, low or _NEAR * high, high)


def _whose(law: Law, values: Values) -> str:
    drawn = ", ".join(f"{name} = {values[name]:g}" for name in law.drawn_parameters)
    return f" This is so for paths that draw {drawn}." if drawn else ""


def _distances(law: Law, low: float, high: float) -> FloatArray:
    """None is a round number, where a pole may lie, unless they are counts."""
    if law.counts:
        far = np.rint(np.geomspace(1, _FAR * high, _DISTANCES))
        L = np.union1d(np.arange(1.0, _EACH_COUNT), [*far, high])
        return L[(law.escape or math.inf) > L]
    if law.escape:
        nearest = math.log(_NEAR * low / law.escape)
        return law.escape / (1 + np.exp(-np.linspace(nearest, -math.log(_NEAR), _DISTANCES)))
    return np.geomspace(_NEAR * low, math.pi * _FAR * high, _DISTANCES)


def _times(law: Law, distance: float) -> FloatArray:
    """From 0 to the end of the duration, or until the law is about to overflow."""
    if not law.changes_in_time:
        return np.zeros(1)
    if law.duration:
        return np.linspace(0, law.duration, _TIMES, endpoint=False)
    times = np.append(0, np.geomspace(1 / _LATE, _LATE, 4 * _TIMES) * math.e)
    size = np.zeros(len(times))
    for part in law.extremes():
        for expression in law.expressions:
            value, error = expression.with_error(
                distance + 0 * times, {"t": times, **part.parameters}
            )
            size = np.fmax(size, np.where(np.isnan(value), error, np.abs(value)))
    # A pole at the very start is a mistake, and no overflow.
    grown = np.flatnonzero(size[2:] > _HUGE)
    return times[: grown[0] + 2 if len(grown) else None][::4]


def _survey(
    law: Law, values: Values, L: FloatArray, times: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Force and noise, with a row for each time."""
    shape = len(times), len(L)
    force, noise = law.force_and_noise(L, {"t": times[:, None], **values})
    return np.broadcast_to(force, shape), np.broadcast_to(noise, shape)


def _place(law: Law, L: float, time: float) -> str:
    return f"at L = {L:.4g} and t = {time:.3g}" if law.changes_in_time else f"at L = {L:.4g}"


def _check_values(law: Law, values: Values, L: FloatArray, times: FloatArray, high: float) -> None:
    """Within a duration, paths need not get beyond their start. If they do, the simulator stops."""
    force, noise = _survey(law, values, L, times)
    has_overflowed = np.logical_or.accumulate(np.fmax(abs(force), noise) > _HUGE, axis=1)
    is_excused = (high < L) & (has_overflowed | bool(law.duration))
    is_excused[:, _NEAR**0.5 * high > L] |= np.isinf(force + noise)[:, _NEAR**0.5 * high > L]
    for role, is_wrong, fault in (
        ("noise", noise < 0, "negative"),
        ("noise", ~np.isfinite(noise), "not finite"),
        ("force", ~np.isfinite(force), "not finite"),
    ):
        if len(wrong := np.argwhere(is_wrong & ~is_excused)):
            when, where = wrong[0]
            cure = "end paths before that with a duration" if when else "add an escape below that"
            if law.changes_in_time and not is_wrong[1:, where].any():
                cure = "begin a moment later, by writing (t + 1e-9) for t"
            raise InputError(
                f"{role} is {fault} {_place(law, L[where], times[when])}. Correct it, or {cure}."
            )


def _check_rates(law: Law, values: Values, L: FloatArray, times: FloatArray, high: float) -> None:
    """Births and deaths have the rates (D ± f) / 2, which cannot be negative where paths get to."""
    force, noise = _survey(law, values, L, times)
    is_wrong = ~(np.isfinite(noise) & (np.abs(force) <= noise * (1 + COUNT_ROUNDING)))
    if not is_wrong.any():
        return
    where = int(np.argmax(is_wrong.any(axis=0)))
    if L[where] > high:
        births, deaths = ((noise + sign * force)[:, :where].clip(min=0) / 2 for sign in (1, -1))
        chance = _chance_beyond(L[: where + 1], high, np.fmin.reduce(deaths / births))
        climb = np.sum((np.diff(L[: where + 1]) / births.max(axis=0))[L[:where] >= high])
        if law.duration and (chance < _MOST_UNSOUND_IN_DURATION or climb > law.duration):
            return
        if chance < _MOST_UNSOUND:
            return
    when = int(np.argmax(is_wrong[:, where]))
    raise InputError(
        f"counts need a noise at least as large as the force, since births and deaths have the "
        f"rates (noise ± force) / 2. But {_place(law, L[where], times[when])}, which paths reach, "
        f"the force is {force[when, where]:.4g} and the noise {noise[when, where]:.4g}. Write the "
        "force as births minus deaths and the noise as their sum, or leave out counts."
    )


def _chance_beyond(L: FloatArray, start: float, ratio: FloatArray) -> float:
    """For counts, that of reaching the last of `L`. `ratio` has deaths / births at the others."""
    gaps = np.diff(L)
    log_ratio = np.nan_to_num(np.log(ratio), nan=math.log(_HUGE)).clip(*np.log([1 / _HUGE, _HUGE]))
    terms = np.append(0, np.cumsum(log_ratio * gaps) + np.log(gaps))
    return _share(terms, 1 + int(np.sum(L[:-1] < start)))


def _share(log_terms: FloatArray, count: int) -> float:
    """That of the first `count` terms in the sum."""
    return math.exp(np.logaddexp.reduce(log_terms[:count]) - np.logaddexp.reduce(log_terms))


def _check_runaway(law: Law, times: FloatArray) -> None:
    """A force that grows as the distance does can carry paths off before a later one acts."""
    for part in law.extremes():
        force, noise = (
            x.mean() for x in _survey(law, part.parameters, np.array([_RUNAWAY]), times)
        )
        if (force - noise / _RUNAWAY / 2) * times[0] > _RUNAWAY:
            raise InputError(
                "Paths may never arrive: far from the target the force drives them away ever "
                f"faster. {_ADD_DURATION}. Or add an escape.{_whose(law, part.parameters)}"
            )


def _check_reached(law: Law, times: FloatArray) -> None:
    """Feller's test must pass at some late times, and for all paths or else for some draws."""
    faults = []
    for part in law.extremes():
        moments = [part.subpopulation(t=time) for time in times[::16]] if len(times) > 1 else [part]
        powers = [moment.leading_powers() for moment in moments]
        if not any(found.arrives for found in powers):
            faults.append(powers[0])
    if faults and (not law.persistence or len(faults) == len(law.extremes())):
        try:
            check_target(faults[0])
        except InputError as error:
            if law.changes_in_time:
                raise InputError(
                    f"Paths may never arrive. {_ADD_DURATION}. At late t: {error}"
                ) from None
            raise


def _mean_law(law: Law, L: FloatArray, times: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A force that is drawn anew every T acts as a noise of 2 T Var f."""
    assert law.persistence
    values, weights = law.joint_rule(_MEAN_OF)
    rows = [{name: column[row] for name, column in values.items()} for row in range(len(weights))]
    force, noise = np.mean([_survey(law, row, L, times) for row in rows], axis=2).swapaxes(0, 1)
    mean = weights @ force
    mean[np.abs(mean) < COUNT_ROUNDING * (weights @ np.abs(force))] = 0
    return mean, weights @ (noise + 2 * law.persistence * (force - mean) ** 2)


def _check_ending(
    law: Law,
    L: FloatArray,
    start: float,
    force: FloatArray,
    noise: FloatArray,
    time: float,
    how: str,
) -> None:
    """Paths must not leave for good, and under a law in t they must end within about `time`."""
    is_sound = np.isfinite(force + noise)
    if law.counts:
        is_sound &= np.abs(force) <= noise * (1 + COUNT_ROUNDING)
    kept = np.logical_and.accumulate(is_sound | (start >= L)) & is_sound
    L, force, noise = L[kept], force[kept], noise[kept]
    # Upwind differences keep the rates positive, however weak the noise is.
    below = np.diff(L, prepend=0)
    above = np.append(below[1:], below[-1])
    if law.counts:
        noise = noise - np.abs(force) + np.abs(force) * COUNT_ROUNDING
    up = noise / (above * (above + below)) + np.maximum(force, 0) / above
    down = noise / (below * (above + below)) + np.maximum(-force, 0) / below
    here, when = min(int(np.searchsorted(L, start)), len(L) - 1), ""
    if law.changes_in_time:
        when = " at late t"

    if law.counts and len(still := np.flatnonzero(noise == 0)) and not law.changes_in_time:
        ratio = (noise + np.abs(force) - force) / (noise + np.abs(force) + force)
        reached = slice(still[0] + 1)
        if still[0] <= here or _chance_beyond(L[reached], start, ratio[: still[0]]) > _MOST_UNSOUND:
            raise InputError(
                f"Paths may never arrive: at L = {L[still[0]]:g} there is no birth or death. "
                f"{_ADD_DURATION}. Or put an escape there."
            )
    log_ratio = np.nan_to_num(np.log(down / up), nan=np.inf).clip(*np.log([1 / _HUGE, _HUGE]))
    if not law.escape and _share(np.append(0, np.cumsum(log_ratio)), here + 1) > _MOST_LEAVING:
        raise InputError(
            f"Paths may never arrive:{when} the force drives them away{how}, and noise does not "
            f"bring them back. {_ADD_DURATION}. Or add an escape, or check the sign: a force "
            "towards the target is negative."
        )
    wall = len(L) if law.escape else int(np.searchsorted(L, _WALL * start))
    needed = _time_down(up[:wall], down[:wall], here)
    if law.escape:
        needed = min(needed, _time_down(down[::-1], up[::-1], len(L) - 1 - here))
    if needed > time if law.changes_in_time else not down[: here + 1].all() and not law.escape:
        raise InputError(
            f"Paths may never arrive:{when} they stand still, or the force holds them off the "
            f"target. {_ADD_DURATION}."
        )


def _time_down(up: FloatArray, down: FloatArray, start: int) -> float:
    """The mean time from this site to below the first, where the last one reflects."""
    step = total = np.float64(0)
    for site in range(len(up) - 1, -1, -1):
        step = (1 + (up[site] * step if up[site] else 0)) / down[site]
        if site <= start:
            total += step
    return float(total)
