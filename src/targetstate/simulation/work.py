"""What a simulation will cost, known before it starts.

A path from X0 spends the mean time G(X) dX at X, where G is Green's function of the diffusion.
With s the scale function, which is 0 at the target and s_end at the far end,

    G(X) = 2 s(min(X, X0)) (1 - s(max(X, X0)) / s_end) / s'(X).

The integral of G is the mean lifetime, and that of G times the rate of steps is their number. Where
there is no table, a grid of distances takes the place of X.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from targetstate.arrays import FloatArray
from targetstate.errors import InputError
from targetstate.model import Law
from targetstate.model.distributions import Parameter, distribution_of
from targetstate.simulation.camera import Camera
from targetstate.simulation.redraws import LEAP_REACH, LEAP_STEP, leaps_of
from targetstate.simulation.tabulated import step_length
from targetstate.simulation.tabulated.ends import ESCAPE, TARGET
from targetstate.simulation.tabulated.table import BASIS, NODES, LawTable, is_closed_form, tabulate

# These are rough, from benchmarks/simulators.py. Cells count where each path has its own table.
_SECONDS_PER_STEP, _SECONDS_PER_FRAME, _SECONDS_PER_CELL = 6e-8, 4e-8, 1.5e-6
# A power law has no barrier. Few take more steps than this.
_POWER_LAW_STEPS = 1_000
LONGEST_SECONDS = 86_400
# The same for a short step, and for a birth, a death or a new draw.
SECONDS_PER_MOVE, _SECONDS_PER_EVENT = 2.5e-7, 6e-8
# Short steps in the time in which a distance changes by itself, and the most births and deaths.
_MOVES, _MOST_EVENTS = 30, 10_000
# Their grid reaches from this share of the start to this multiple, in so many points.
_GRID = 1e-4, 1e9, 4000
# So many subpopulations stand for the bulk of the distributions.
_TYPICAL = 16
# A trap counts unless fewer than this share of all simulations have a path that falls into it.
_UNLIKELY = 1e-3
# The integrals take this many even pieces of each cell. A steeper piece only needs to overflow.
_PIECES, _STEEPEST = 32, 1e3
_MIDDLES = (np.arange(_PIECES) + 0.5) * 2 / _PIECES - 1
_TO_MIDDLES = legendre.legvander(_MIDDLES, NODES - 1) @ BASIS.to_series.T


class Work(NamedTuple):
    """CPU `seconds` for all paths, the mean `lifetime` of one, and the `steps` of the costliest.

    The lifetime of a power law is not needed, and is NaN.
    """

    seconds: float
    lifetime: float
    steps: float

    def refuse_if_too_long(self) -> None:
        if self.seconds <= LONGEST_SECONDS:
            return
        lifetime, days = (
            f"about {value:.2g}" if value < 1e300 else "more than 1e+300"
            for value in (self.lifetime, self.seconds / LONGEST_SECONDS)
        )
        cause = f"paths have an expected lifetime of {lifetime}, so "
        if math.isnan(self.lifetime):
            cause = ""
        raise InputError(
            f"This would take too long: {cause}simulating them takes {days} CPU days, and the "
            "limit is 1. Use fewer trajectories, lower the barrier that holds the paths, raise "
            "the noise, or add a duration. The exact theory needs no paths."
        )


def is_tabulated(law: Law, camera: Camera) -> bool:
    """Whether an ensemble's paths can take long steps."""
    return law.each_arrives and not (camera.inertia or camera.unseen_crossings)


@np.errstate(all="ignore")
def expected_work(
    law: Law, start: Parameter, trajectories: int, tau: FloatArray, has_table: bool
) -> Work:
    """Good to a factor of two behind a barrier, and otherwise up to ten times too high.

    Raises an InputError if the law cannot be tabulated.
    """
    seconds = len(tau) * _SECONDS_PER_FRAME
    if law.persistence or not has_table:
        lifetime, moves, events = _work_on_grid(law, start, trajectories, tau, has_table)
        seconds += moves * (_SECONDS_PER_STEP if has_table else SECONDS_PER_MOVE)
        seconds += events * _SECONDS_PER_EVENT
        if has_table and not is_closed_form(law):
            # This shows whether the law can be tabulated.
            drawn, weights = _sample_subpopulations(law.parameters, trajectories)
            tabulate(law, drawn, len(weights), distribution_of(start), tau[0])
        return Work(trajectories * seconds, lifetime, moves + events)
    if is_closed_form(law):
        seconds += _POWER_LAW_STEPS * _SECONDS_PER_STEP
        return Work(trajectories * seconds, math.nan, _POWER_LAW_STEPS)
    drawn, weights = _sample_subpopulations(law.parameters | {"start": start}, trajectories)
    starts = drawn.pop("start")
    table = tabulate(law, drawn, len(weights), distribution_of(start), tau[0])
    least_chance = np.minimum(_UNLIKELY / (trajectories * weights), _UNLIKELY)
    lifetimes, steps = np.transpose(
        [
            _lifetime_and_steps(table, row, starts[row], least_chance[row])
            for row in range(len(starts))
        ]
    )
    if law.duration:
        # Behind a barrier both may be infinite, and tell nothing of the rate of steps.
        steps = np.where(
            lifetimes > law.duration, np.fmin(steps / lifetimes * law.duration, steps), steps
        )
        steps, lifetimes = (
            np.nan_to_num(steps, posinf=_POWER_LAW_STEPS),
            np.fmin(lifetimes, law.duration),
        )
    if any(spread.is_continuous for spread in law.drawn_parameters.values()):
        seconds += np.diff(table.first).mean() * _SECONDS_PER_CELL
    seconds += weights @ steps * _SECONDS_PER_STEP
    return Work(float(trajectories * seconds), float(weights @ lifetimes), float(steps.max()))


def _sample_subpopulations(
    parameters: dict[str, Parameter], paths: int
) -> tuple[dict[str, FloatArray], FloatArray]:
    """Subpopulations and their weights. A barrier's cost may lie in the tail of one parameter."""
    spreads = {name: distribution_of(value) for name, value in parameters.items()}
    varied = [name for name, spread in spreads.items() if not spread.is_fixed]
    typical = _TYPICAL if varied else 1
    tails = 1 / (_TYPICAL * 4.0 ** np.arange(1, math.log(max(1, paths / _TYPICAL), 4) + 1))
    weights = np.concatenate([np.full(typical, 1 / typical), *[tails, tails] * len(varied)])
    shares = {name: np.full(len(weights), 0.5) for name in spreads}
    for place, name in enumerate(varied):
        # Each odd multiple runs through all the typical shares, in an order of its own.
        shares[name][:typical] = (np.arange(typical) * (6 * place + 1) % typical + 0.5) / typical
        first = typical + 2 * place * len(tails)
        shares[name][first : first + 2 * len(tails)] = np.append(tails, 1 - tails)
    drawn = {name: spread.quantile(shares[name]) for name, spread in spreads.items()}
    return drawn, weights / weights.sum()


@np.errstate(all="ignore")
def _lifetime_and_steps(
    table: LawTable, row: int, start: float, least_chance: float
) -> tuple[float, float]:
    """The two integrals of Green's function, for one row of the table."""
    cells = slice(table.first[row], table.first[row + 1])
    stretch, drift = table.stretch[:, cells], [table.drift[:, cells]]
    for _ in range(3):
        drift.append(BASIS.derivative @ drift[-1] / stretch)
    b, b1, b2, b3, L, width = (
        (_TO_MIDDLES @ part).T.ravel() for part in (*drift, table.distance[:, cells], stretch)
    )
    rate = step_length.gaussian_rate(step_length.ROOM_PER_WIDTH * 2 * width, b, b1, b2, b3)
    rate *= np.maximum(step_length.weak_noise_factor(b, rate), 1)
    width *= 2 / _PIECES
    here = min(int(np.searchsorted(L, start)), len(L) - 1)
    if table.ends["is_noiseless"][row, TARGET]:
        return float(width[:here].sum()), 0.0

    # A boundary that repels is never reached, so s is infinite there.
    escape = table.ends[row, ESCAPE]
    repels = bool(escape["boundary"] and escape["p"] + escape["force"] <= 0)
    time = _green(-2 * b * width, width, here, least_chance, repels)
    return float(time.sum()), float(time @ rate[: len(time)])


def _green(
    rise: FloatArray, width: FloatArray, here: int, least_chance: float, repels: bool
) -> FloatArray:
    """The time in each piece under a unit noise, as far as paths get. ln s' rises by `rise`."""
    # U = ln s' at the edges of the pieces, and the logarithm of what each piece adds to s.
    U = np.append(0, np.cumsum(np.clip(rise, -_STEEPEST, _STEEPEST)))
    steep = np.maximum(abs(rise), 1e-100)
    added = np.maximum(U[:-1], U[1:]) + np.log(width * -np.expm1(-steep) / steep)
    below = np.logaddexp.accumulate(added)
    top = here + 1 + int(np.searchsorted(below[here:], below[here] - math.log(least_chance)))
    below, added, U = below[:top], added[:top], U[1 : top + 1]
    above = np.logaddexp.accumulate(np.append(added[1:], -np.inf)[::-1])[::-1]
    nearer, farther = np.minimum(range(len(U)), here), np.maximum(range(len(U)), here)
    share = 0 if repels else above[farther] - below[-1]
    return np.asarray(2 * width[:top] * np.exp(below[nearer] + share - U))


def _work_on_grid(
    law: Law, start: Parameter, trajectories: int, tau: FloatArray, has_table: bool
) -> tuple[float, float, float]:
    """A path's lifetime, its steps, and its events: births, deaths and new draws.

    A law in t has no Green's function, and gets a guess. The simulator then watches its pace.
    """
    if law.changes_in_time or (law.duration and not law.each_arrives):
        draws = (law.duration or 0) / (law.persistence or math.inf)
        return math.nan, _POWER_LAW_STEPS, 0 if has_table else min(draws, _POWER_LAW_STEPS)
    median = float(distribution_of(start).quantile(np.array([0.5]))[0])
    L = np.geomspace(
        1 if law.counts else _GRID[0] * median,
        law.escape or _GRID[1] * median,
        _GRID[2],
        endpoint=False,
    )
    width, here = np.gradient(L), min(int(np.searchsorted(L, median)), len(L) - 1)
    redraws = np.zeros(len(L))
    if law.persistence:
        leaps = leaps_of(law) if has_table else np.zeros(1)
        leaps = leaps.take(((np.log(L) + LEAP_REACH) / LEAP_STEP).astype(int), mode="clip")
        redraws = 1 / np.maximum(leaps, law.persistence)

    def work(force: FloatArray, noise: FloatArray) -> FloatArray:
        noise = np.maximum(noise, np.abs(force) * width / _STEEPEST)
        pull = np.arctanh(np.clip(force / noise, -0.9, 0.9)) if law.counts else force / noise
        time = _green(
            np.nan_to_num(-2 * pull * width), width, here, _UNLIKELY / trajectories, False
        )
        time = np.nan_to_num(time / noise[: len(time)], posinf=np.inf)
        if law.duration and not time.sum() < law.duration:
            time = np.nan_to_num(time / time.sum()) * law.duration
        pace = noise / L**2 + np.abs(force) / L + np.abs(np.gradient(force, L))
        events = redraws + (np.minimum(noise, _MOST_EVENTS * pace) if law.counts else 0)
        rates = np.nan_to_num([np.ones(len(L)), _MOVES * pace, events])[:, : len(time)]
        return np.asarray(np.nansum(rates * time, axis=1))

    drawn, weights = _sample_subpopulations(law.parameters, trajectories)
    columns = {name: column[:, None] for name, column in drawn.items()}
    forces, noises = (
        np.broadcast_to(part, (len(weights), len(L))) for part in law.force_and_noise(L, columns)
    )
    found = weights @ np.array(list(map(work, forces, noises)))
    if law.persistence:
        # New draws free a path that one subpopulation would hold, and one that the mean law would.
        found = np.fmin(found, work(weights @ forces, weights @ noises))
    return float(found[0]), float(found[1]), float(found[2])
