"""The elements for a diffusion under a persistence, in y = ln L, or y = ln(L / (escape - L)).

They begin where the rest of the way to the target takes no time. They end at the escape, or at a
wall that reflects. A wall changes nothing if paths never get there, and nothing either if they take
so long to come back that they have drawn anew many times: the time that they spend further in does
not depend on the time that they spend out there.

The constants here shape the elements. A poor value costs refinement, not accuracy.
"""

import math
from typing import NamedTuple

import numpy as np

from targetstate.arrays import BoolArray, Columns, FloatArray
from targetstate.errors import NotApplicable
from targetstate.model import Law
from targetstate.model.distributions import Distribution
from targetstate.theory.solver.elements import Elements, split
from targetstate.theory.solver.presence import start_range

# The law is surveyed in these steps of y, from so far below the start to so far above it, and for
# so many subpopulations. Narrow features are then sought at so many points.
_STEP, _BELOW, _ABOVE, _SURVEYED, _PROBES = 0.02, 120, 60, 27, 12_000
# Closer to the escape than this y, their difference has too few digits.
_NEAREST_ESCAPE = 22.0
# A noise counts as at least this share of the force, in y.
_LEAST_NOISE = 1e-12
# For each unit of depth: ln of the times that the ends leave out, and the multiple of the
# persistence and of tau that paths take to come back from a wall.
_FADING, _RETURN = 0.85, 3.0
# An element spans so many e-folds of the density, and so many widths of a pulse. Pulses and
# barriers each get at most so many elements.
_FOLDS, _WIDTHS, _MOST_FOR_ONE = 4.0, 2.2, 24
# Elements are split until polynomials of so many points miss the law by less than this share.
_POINTS, _MISFIT, _NARROWEST, _MOST_ELEMENTS = 8, 1e-4, 1e-5, 150
# Towards a start, each element is this share of the last, down to so many e-folds of a layer.
_GRADING, _LAYER = 0.25, 5.0


class Coefficients(NamedTuple):
    """The generator in y is `diffusion` d²/dy² + `drift` d/dy. Each has a row for each draw."""

    force: FloatArray
    diffusion: FloatArray
    drift: FloatArray

    @property
    def time(self) -> FloatArray:
        """About that in which a path moves by 1 in y."""
        return 1 / (self.diffusion + np.abs(self.drift))


def coordinate(law: Law, L: FloatArray) -> FloatArray:
    if not law.escape:
        return np.log(L)
    return np.minimum(np.log(L / np.maximum(law.escape - L, 0)), _NEAREST_ESCAPE - 1)


def distance(law: Law, y: FloatArray) -> FloatArray:
    return law.escape / (1 + np.exp(-y)) if law.escape else np.exp(y)


def coefficients(law: Law, values: Columns, y: FloatArray) -> Coefficients:
    L, shape = distance(law, y), (max(map(len, values.values()), default=1), len(y))
    found = law.force_and_noise(L, {name: column[:, None] for name, column in values.items()})
    force, noise = (np.broadcast_to(part, shape) for part in found)
    # Itô's formula, with the first two derivatives of y by L.
    beyond = (1 + np.exp(y)) / law.escape if law.escape else 0
    slope = 1 / L + beyond
    drift = slope * (force + noise * (beyond - 1 / L) / 2)
    diffusion = np.maximum(noise * slope**2 / 2, _LEAST_NOISE * np.abs(drift) + 1e-300)
    return Coefficients(force, diffusion, drift)


def wall(
    growth: FloatArray, time: FloatArray, here: int, longest: float, depth: float
) -> int | None:
    """The first point after `here` at which a wall changes nothing, if there is one.

    From each point to the next, ln of the chance to get there falls by `growth`.
    """
    is_unreached = np.cumsum(growth[here:]) > depth
    is_far = is_unreached | (time[here:] > _RETURN * depth * longest)
    return here + int(np.argmax(is_far)) if is_far.any() else None


class Mesh(NamedTuple):
    """Paths leave at either end if they move by 1 in y within the time `quick` there."""

    edges: FloatArray
    quick: float
    has_escape: bool


def mesh_for(law: Law, start: Distribution, tau: FloatArray, depth: float) -> Mesh:
    assert law.persistence
    starts, (values, weights) = coordinate(law, start_range(start)), law.joint_rule(_SURVEYED, 9)
    top = _NEAREST_ESCAPE if law.escape else starts[1] + _ABOVE
    y = np.arange(
        max(starts[0] - _BELOW, float(coordinate(law, np.array(law.nearest)))), top, _STEP
    )
    found, (near, far) = coefficients(law, values, y), np.searchsorted(y, starts)
    growth, time = -found.drift / found.diffusion, found.time

    quick = min(tau[0], law.persistence, time[:, near].min()) * math.exp(-_FADING * depth)
    first = _first_quick(time[:, :near] < quick)
    if first is None:
        raise NotApplicable(
            "Paths linger too close to the target for the exact solver. Aim at a small distance."
        )
    # A force that is drawn anew every T acts as a further diffusion of T Var f.
    drift = weights @ found.drift
    mixed = -drift / (
        found.diffusion.max(axis=0) + law.persistence * (weights @ (found.drift - drift) ** 2)
    )
    slowest = np.maximum(growth.min(axis=0), mixed / 2) * _STEP
    last = wall(slowest, time.min(axis=0), far + 1, max(tau[-1], law.persistence), depth)
    has_escape = law.escape is not None and (last is None or time[:, last].min() > tau[0])
    if has_escape:
        last = len(y) - 1 - (_first_quick(time[:, :far:-1] < quick) or 0)
    if last is None:
        raise NotApplicable("Paths go too far for the exact solver. End them with an escape.")

    kept = slice(first, min(max(last, far + 10), len(y) - 1) + 1)
    is_recorded = (time.max(axis=0) > tau[0] / 4) & (y < starts[1] + 1)
    density = _density(found.diffusion[:, kept], growth[:, kept], is_recorded[kept])
    count = np.cumsum(density) * _STEP
    even = np.linspace(count[0], count[-1], math.ceil(count[-1]) + 2)
    edges = _with_starts(law, values, start, np.interp(even, count, y[kept]))
    return Mesh(_fitted(law, values, edges), quick, has_escape)


def _first_quick(is_quick: BoolArray) -> int | None:
    """The last point up to which all draws that are quick at the first are so, if there are any."""
    counts = np.logical_and.accumulate(is_quick, axis=1).sum(axis=1)
    return int(counts[counts > 0].min()) - 1 if counts.any() else None


def _density(diffusion: FloatArray, growth: FloatArray, is_recorded: BoolArray) -> FloatArray:
    """Elements per unit of y: for the time that paths spend, for their pulse, and for barriers."""

    def limited(density: FloatArray) -> FloatArray:
        """Where the noise is weak, moments need less than the density would."""
        density = np.minimum(density, _MOST_FOR_ONE)
        return density / max(density.sum() * _STEP / _MOST_FOR_ONE, 1)

    pace = np.abs(np.gradient(np.log(diffusion * (1 + np.abs(growth))).max(axis=0), _STEP))
    of_pulse = is_recorded * np.sqrt(np.abs(growth).max(axis=0) / 2) / _WIDTHS
    of_barrier = np.maximum(-growth, 0).max(axis=0) / _FOLDS
    return np.max(
        [(2 + np.minimum(pace, 6)) / _FOLDS, limited(of_pulse), limited(of_barrier)], axis=0
    )


def _with_starts(law: Law, values: Columns, start: Distribution, edges: FloatArray) -> FloatArray:
    """The time that paths spend has a kink at a start, and layers beside it."""
    assert law.persistence
    atoms = start.atoms()
    marks = (
        atoms[0] if atoms else [*start_range(start), *start.quantile(np.array([0.02, 0.5, 0.98]))]
    )
    starts, added = np.unique(coordinate(law, np.array(marks))), []
    found = coefficients(law, values, starts)
    by_noise = found.diffusion / np.abs(found.drift)
    by_draws = np.abs(found.drift) * law.persistence + np.sqrt(found.diffusion * law.persistence)
    layers = _LAYER * np.minimum(np.where(by_noise > _NARROWEST, by_noise, np.inf), by_draws)
    places = np.clip(np.searchsorted(edges, starts), 1, len(edges) - 1)
    for y, layer, width in zip(starts, layers.min(axis=0), np.diff(edges)[places - 1], strict=True):
        gaps = width * _GRADING ** np.arange(1, 7)
        gaps = gaps[gaps > layer * _GRADING]
        added += [y, *(y + gaps), *(y - gaps[gaps > layer])]
        # An edge of the even ones that lies close by would leave a sliver.
        is_inner = (edges > edges[0]) & (edges < edges[-1])
        edges = edges[~(is_inner & (np.abs(edges - y) < 0.4 * width))]
    return np.union1d(edges, np.clip(added, edges[0], edges[-1]))


def _fitted(law: Law, values: Columns, edges: FloatArray) -> FloatArray:
    """The edges, with elements split until force and noise are polynomials on each."""
    y = np.linspace(edges[0], edges[-1], _PROBES)
    some = {name: column[:: max(len(column) // 4, 1)] for name, column in values.items()}
    known = coefficients(law, some, y)
    while len(edges) <= _MOST_ELEMENTS:
        elements = Elements(edges, _POINTS)
        found, index = coefficients(law, some, elements.points.ravel()), elements.locate(y)[0]
        missed = np.zeros(len(y))
        for draw, speed in enumerate(1 / known.time):
            largest = np.zeros(len(elements.points))
            np.maximum.at(largest, index, speed)
            for part, true in zip(found[1:], known[1:], strict=True):
                fitted = elements.interpolant(part[draw].reshape(-1, _POINTS))(y)
                missed = np.maximum(missed, np.abs(fitted - true[draw]) / largest[index])
        # A kink or a jump matters less as its element narrows.
        rough = (
            np.bincount(index, missed, len(edges) - 1) * (y[1] - y[0])
            > _MISFIT * np.minimum(np.diff(edges), 1) ** 0.5
        )
        if not (rough & (np.diff(edges) > _NARROWEST)).any():
            return edges
        edges = split(edges, rough, 2)
    raise NotApplicable(
        "With a persistence, the exact solver's grid cannot hold so many starts, wells or kinks. "
        "Use a nearer start or a smoother law, or simulate."
    )
