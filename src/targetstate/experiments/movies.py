"""Whole tracks in forward time, for as long as a movie lasts, whether or not they arrive.

`targetstate.simulation` runs each path to its end and keeps the last part, so it cannot film these.

A diffusion takes Euler-Maruyama steps of Eq. 1, with Heun's mean of the force at both ends:

    L' = L + (f(L) + f(L*)) dt / 2 + sqrt(D(L)) dW,    L* = L + f(L) dt + sqrt(D(L)) dW.

Between its ends a step is a Brownian bridge, which may touch the target. Whole numbers of
individuals take Gillespie's steps of a birth-death process instead.
"""

import numpy as np
from numpy.random import Generator

from targetstate.arrays import Columns, FloatArray
from targetstate.errors import InputError
from targetstate.experiments.design import Design
from targetstate.experiments.troubles import RADIUS, course, dimensions
from targetstate.model.distributions import Parameter, distribution_of

# The tests hold these constants to exact chances of arrival and lifetimes.

# A frame has at least so many steps.
_SUBSTEPS = 10
# In a step, the force changes by at most this share, and the noise by the root of it.
_CHANGE = 0.05
# No step is shorter than this share of a frame. Only the last ones before an arrival would be.
_SHORTEST = 1e-3
# A movie is refused if a track needs more steps than this in each frame, and these in all.
_MOST_PER_FRAME, _SPARE_STEPS = 300, 20_000
# The relative change of L that gives a slope.
_NUDGE = 1e-4


def draw(parameter: Parameter, count: int, random: Generator) -> FloatArray:
    return distribution_of(parameter).quantile(random.random(count)).astype(float)


def movie(design: Design, own: Columns, strengths: FloatArray, random: Generator) -> FloatArray:
    """A row for each tick and a column for each track. It is NaN after a track has escaped.

    `own` has the tracks' drawn parameters, and `strengths` their factors on force and noise.
    """
    count, tick = design.trajectories, design.frame_interval / design.ticks
    values = np.full((design.frames * design.ticks + 1, count), np.nan)
    values[0] = L = draw(design.start, count, random)
    tracks, row, left = np.arange(count), np.ones(count, int), np.full(count, tick)
    # The way that inertia will still carry each track.
    momentum = np.sqrt(design.inertia / 2) * random.standard_normal(count)
    changes = course(design, random)
    for _ in range(_MOST_PER_FRAME * design.frames + _SPARE_STEPS):
        parameters = {name: drawn[tracks] for name, drawn in own.items()}
        now = changes[:, (row - 1) // design.ticks, tracks]
        law = _TrueLaw(design, parameters, strengths[:, tracks] * now[:2], now[2])
        if design.counts:
            L, step = _birth_or_death(law, L, left, random)
        else:
            L, step, momentum = _diffused(law, L, left, momentum, random)
        left -= step
        is_due = left < 1e-9 * tick
        values[row[is_due], tracks[is_due]] = L[is_due]
        has_arrived = L <= 0
        if design.unseen_crossings:
            has_arrived &= is_due & (row % design.ticks == 0)
        for column, first, end in zip(*(x[has_arrived] for x in (tracks, row, L)), strict=True):
            values[first:, column] = end
        row, left = row + is_due, np.where(is_due, tick, left)
        goes_on = ~has_arrived & (row < len(values)) & ((design.escape or np.inf) > L)
        tracks, row = tracks[goes_on], row[goes_on]
        L, left, momentum = L[goes_on], left[goes_on], momentum[goes_on]
        if not len(tracks):
            return values
    raise _too_fast(design)


def _too_fast(design: Design) -> InputError:
    other_cure = ", or leave out counts" if design.counts else ""
    return InputError(
        f"Tracks change so fast that a frame takes over {_MOST_PER_FRAME} steps to simulate. "
        f"Use a shorter frame_interval{other_cure}."
    )


class _TrueLaw:
    """Force and noise of the tracks that go on."""

    def __init__(
        self, design: Design, own: Columns, strengths: FloatArray, drift: FloatArray
    ) -> None:
        self.design, self._values, self._strengths = design, design.means | own, strengths
        self._drift, self._sideways = drift, dimensions(design) - 1

    def __call__(self, L: FloatArray) -> FloatArray:
        # A path that may cross the target unseen has the same law on the other side.
        found = [curve(np.abs(L), self._values) for curve in self.design.curves.values()]
        force, noise = found
        if len(wrong := np.flatnonzero(~(np.isfinite(force + noise) & (noise >= 0)))):
            raise InputError(
                f"A track reaches L = {L[wrong[0]]:.3g}, where the force is {force[wrong[0]]:.3g} "
                f"and the noise {noise[wrong[0]]:.3g}. Shorten the duration, or set escape."
            )
        force, noise = found * self._strengths
        # A radius r drifts by D / (2 r) for each direction across it.
        room = self._sideways * noise / (2 * (np.abs(L) + RADIUS))
        return np.array([force + self._drift + room, noise])


@np.errstate(all="ignore")
def _diffused(
    law: _TrueLaw, L: FloatArray, left: FloatArray, momentum: FloatArray, random: Generator
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """One step of each track, as long as its law allows. A path that touches 0 stays there."""
    design, (force, noise) = law.design, law(L)
    force_slope, noise_slope = (law(L * (1 - _NUDGE)) - [force, noise]) / (L * _NUDGE)
    rate = np.fmax(np.abs(force_slope), noise_slope**2 / noise)
    step = np.clip(_CHANGE / rate, *design.frame_interval * np.array([_SHORTEST, 1 / _SUBSTEPS]))
    step = np.minimum(step, left)
    # Even the shortest step would overshoot a point of rest.
    if np.any((force_slope * step > 1) & (force + force_slope * L > np.abs(force) * _CHANGE)):
        raise _too_fast(design)
    kick = np.sqrt(step) * random.standard_normal(len(L))
    if time := design.inertia:
        # Exact for noise that is an Ornstein-Uhlenbeck process.
        kept, shared = np.exp(-step / time), -time * np.expm1(-step / time)
        rest = np.maximum(time * (1 - kept**2) / 2 - shared**2 / step, 0)
        gained = shared / step * kick + np.sqrt(rest) * random.standard_normal(len(L))
        kick, momentum = kick + (1 - kept) * momentum - gained, kept * momentum + gained
    after, escape = L + force * step + np.sqrt(noise) * kick, design.escape or np.inf
    # Heun's mean of the force at both ends. Without it, a spring's D is 1% too large.
    is_inside = (after > L / 2) & (after < escape)
    after += (law(np.where(is_inside, after, L))[0] - force) * step / 2
    if design.unseen_crossings:
        return after, step, momentum
    # A Brownian bridge touches 0 with the chance exp(-2 L L' / variance). A smooth path does not.
    reach = 0 if time else noise * step * random.standard_exponential(len(L)) / 2
    after = np.where((escape - L) * (escape - after) > reach, after, np.nan)
    return np.where(L * after <= reach, 0, after), step, momentum


@np.errstate(all="ignore")
def _birth_or_death(
    law: _TrueLaw, L: FloatArray, left: FloatArray, random: Generator
) -> tuple[FloatArray, FloatArray]:
    """Gillespie's method, with the rates (D + f) / 2 and (D - f) / 2."""
    force, noise = law(L)
    if len(wrong := np.flatnonzero((np.abs(force) > noise) | (L % 1 > 0))):
        raise InputError(
            f"With counts, L must be whole and the noise at least as large as the force, but at "
            f"L = {L[wrong[0]]:g} they are {noise[wrong[0]]:.3g} and {force[wrong[0]]:.3g}. "
            "Change the start or the law, or leave out counts."
        )
    wait = random.standard_exponential(len(L)) / noise
    change = np.where(random.random(len(L)) * 2 * noise < noise + force, 1, -1)
    after = L + change * (wait < left)
    return np.where(after < (law.design.escape or np.inf), after, np.nan), np.minimum(wait, left)
