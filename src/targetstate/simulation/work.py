"""What a simulation will cost, known before it starts.

A path from X0 spends the mean time G(X) dX at X, where G is Green's function of the diffusion.
With s the scale function, which is 0 at the target and s_end at the far end,

    G(X) = 2 s(min(X, X0)) (1 - s(max(X, X0)) / s_end) / s'(X).

The integral of G is the mean lifetime, and that of G times the rate of steps is their number.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from targetstate.arrays import FloatArray
from targetstate.errors import InputError
from targetstate.model import Law
from targetstate.model.distributions import Parameter, distribution_of
from targetstate.simulation import step_length
from targetstate.simulation.ends import ESCAPE, TARGET
from targetstate.simulation.table import BASIS, NODES, LawTable, is_closed_form, tabulate

# These are rough, from benchmarks/simulators.py. Cells count where each path has its own table.
_SECONDS_PER_STEP, _SECONDS_PER_FRAME, _SECONDS_PER_CELL = 6e-8, 4e-8, 1.5e-6
# A power law has no barrier. Few take more steps than this.
_POWER_LAW_STEPS = 1_000
_LONGEST_SECONDS = 86_400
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
        if self.seconds <= _LONGEST_SECONDS:
            return
        lifetime, days = (
            f"about {value:.2g}" if value < 1e300 else "more than 1e+300"
            for value in (self.lifetime, self.seconds / _LONGEST_SECONDS)
        )
        cause = f"paths have an expected lifetime of {lifetime}, so "
        if math.isnan(self.lifetime):
            cause = ""
        raise InputError(
            f"This would take too long: {cause}simulating them takes {days} CPU days, and the "
            "limit is 1. Use fewer trajectories, lower the barrier that holds the paths, or raise "
            "the noise. The exact theory needs no paths."
        )


def expected_work(law: Law, start: Parameter, trajectories: int, tau: FloatArray) -> Work:
    """Good to a factor of two behind a barrier, and otherwise up to ten times too high.

    Raises an InputError if the law cannot be tabulated.
    """
    seconds = len(tau) * _SECONDS_PER_FRAME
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
    if any(spread.is_continuous for spread in law.drawn_parameters.values()):
        seconds += np.diff(table.first).mean() * _SECONDS_PER_CELL
    with np.errstate(over="ignore"):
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

    # U = ln s' at the edges of the pieces, and the logarithm of what each piece adds to s.
    rise = -2 * b * width
    U = np.append(0, np.cumsum(np.clip(rise, -_STEEPEST, _STEEPEST)))
    steep = np.maximum(abs(rise), 1e-100)
    added = np.maximum(U[:-1], U[1:]) + np.log(width * -np.expm1(-steep) / steep)
    below = np.logaddexp.accumulate(added)
    top = here + 1 + int(np.searchsorted(below[here:], below[here] - math.log(least_chance)))
    below, added, U = below[:top], added[:top], U[1 : top + 1]
    # A boundary that repels is never reached, so s is infinite there.
    escape = table.ends[row, ESCAPE]
    beyond = np.inf if escape["boundary"] and escape["p"] + escape["force"] <= 0 else -np.inf
    above = np.logaddexp.accumulate(np.append(added[1:], beyond)[::-1])[::-1]
    nearer, farther = np.minimum(range(len(U)), here), np.maximum(range(len(U)), here)
    share = 0 if beyond > 0 else above[farther] - below[-1]
    time = 2 * width[:top] * np.exp(below[nearer] + share - U)
    return float(time.sum()), float(time @ rate[:top])
