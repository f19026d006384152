"""The forward process on finitely many states: a point of distance, and a set of parameters."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from targetstate.arrays import Columns, FloatArray
from targetstate.errors import NotApplicable
from targetstate.model import Law
from targetstate.model.arrival import COUNT_ROUNDING
from targetstate.model.distributions import Distribution
from targetstate.theory.joint import mesh
from targetstate.theory.solver.elements import Elements
from targetstate.theory.solver.fokker_planck import Resolution, galerkin_rates

# The most states. Counts are first surveyed up to this multiple of the start, and then further.
_MOST_STATES, _FIRST_COUNTS = 1_000_000, 4
# Where no wall is sure to change nothing, it has so many binary digits more than an element has
# points. It then moves at least four times as far with each refinement, which shows if it matters.
# Beyond a large start, it lies further in proportion.
_WALL_DIGITS, _LARGE_START = 4, 1024
# Paths leave at an end of the mesh unless they are slower there than so many times the quickest.
_SLOWEST_EXIT = 1e3


class States(NamedTuple):
    """`blocks` has the rates within each set of parameters, as in d masses / dt = rates @ masses.

    `force`, and the rates at which paths arrive and escape, have a row for each set. `distance` and
    the share of the paths that `start` there have an entry for each point. Given masses at the
    points, `below` gives their sums up to some distances.
    """

    blocks: Any
    distance: FloatArray
    force: FloatArray
    arriving: FloatArray
    escaping: FloatArray
    start: FloatArray
    below: Callable[[FloatArray, FloatArray], FloatArray]


def of_diffusion(
    law: Law, start: Distribution, tau: FloatArray, values: Columns, resolution: Resolution
) -> States:
    """The solver's elements, in x = -y. Its outflow is then at the target."""
    found = mesh.mesh_for(law, start, tau, resolution.depth)
    elements = Elements(-found.edges[::-1], resolution.points)
    y, weights = -elements.points.ravel(), elements.weights.ravel()
    own = mesh.coefficients(law, values, y)
    pull = -own.drift / own.diffusion
    # Where no time is left, the chance of coming back from the end is a power of the distance.
    leaving = np.abs(own.drift) / weights * (own.time < _SLOWEST_EXIT * found.quick)
    arriving, escaping = np.zeros((2, *pull.shape))
    arriving[:, -1] = leaving[:, -1] * (own.drift[:, -1] < 0)
    escaping[:, 0] = np.maximum(own.drift[:, 0], 0) / weights[0] * found.has_escape
    blocks = [
        sparse.csr_array(galerkin_rates(weights, *parts, np.zeros(()), resolution.points))
        for parts in zip(own.diffusion, pull, strict=True)
    ]
    rates = sparse.block_diag(blocks) - sparse.diags_array((arriving + escaping).ravel())

    def below(masses: FloatArray, L: FloatArray) -> FloatArray:
        running = elements.integral(masses.reshape(-1, resolution.points) / elements.weights, 0)
        return np.asarray(running[-1, -1] - elements.interpolant(running)(-mesh.coordinate(law, L)))

    first = _start_on(elements, law, start)
    return States(rates, mesh.distance(law, y), own.force, arriving, escaping, first, below)


def _start_on(elements: Elements, law: Law, start: Distribution) -> FloatArray:
    """A single start lies on an edge. The elements' fluxes count it to the outer one of the two."""
    edges = mesh.distance(law, -elements.edges)
    rule = start.atoms() or start.partial_quadrature(edges[1:], edges[:-1], 2 * elements.basis.size)
    x = -mesh.coordinate(law, rule[0]).reshape(1, -1)
    masses = elements.deposit(x, rule[1].reshape(1, -1))[0]
    return np.asarray(masses / masses.sum())


def of_counts(
    law: Law, start: Distribution, tau: FloatArray, values: Columns, resolution: Resolution
) -> States:
    """Births and deaths at the rates (D ± f) / 2, from 1 up to the escape or to a wall."""
    atoms = start.atoms()
    assert atoms is not None
    starts, shares = atoms[0].astype(int), atoms[1]
    # Without new draws, a path from beyond the wall spends as much time within as one from there.
    here = int(starts.max()) - 1 if law.persistence or law.escape else 0
    longest, sets = max(tau[-1], law.persistence or 0), max(map(len, values.values()), default=1)
    count = _FIRST_COUNTS * (here + 100)
    farthest = 2 ** (resolution.points + _WALL_DIGITS) * max(starts.max() / _LARGE_START, 1)
    while True:
        L = np.arange(1.0, min(count + 1, math.ceil(law.escape or count + 1)))
        if sets * len(L) > _MOST_STATES:
            raise NotApplicable(
                "These counts get too large for the exact solver. Leave out counts for their "
                "diffusion limit, or use a smaller tau."
            )
        found = law.force_and_noise(L, {name: column[:, None] for name, column in values.items()})
        force, noise = (np.broadcast_to(part, (sets, len(L))) for part in found)
        births, deaths = ((noise + sign * force).clip(min=0) / 2 for sign in (1, -1))
        growth = np.log(deaths / births).min(axis=0) * (starts.max() <= L)
        time = (1 / (noise / L**2 + np.abs(force) / L)).min(axis=0)
        growth = np.nan_to_num(growth, nan=0, posinf=1e3, neginf=-1e3)
        last = None if law.escape else mesh.wall(growth, time, here, longest, resolution.depth)
        # The model has checked that paths do not get to counts without rates.
        is_sound = (np.abs(force) <= noise * (1 + COUNT_ROUNDING)).all(axis=0)
        is_sound &= noise.any(axis=0) if law.persistence else noise.all(axis=0)
        if not is_sound.all():
            last = min(int(np.argmin(is_sound)) - 1, len(L) if last is None else last)
        if last is None and not law.escape and count > farthest:
            last = len(L) - 1
        if last is not None or len(L) < count:
            break
        count *= 2
    kept = slice(None if last is None else last + 1)
    L, force, births, deaths = (
        L[kept],
        force[:, kept],
        births[:, kept].copy(),
        deaths[:, kept].copy(),
    )
    arriving, escaping = np.zeros((2, *force.shape))
    arriving[:, 0], escaping[:, -1] = deaths[:, 0], births[:, -1] * (last is None)
    births[:, -1] = deaths[:, 0] = 0
    leaving = (births + deaths + arriving + escaping).ravel()
    diagonals = [births.ravel()[:-1], -leaving, deaths.ravel()[1:]]
    rates = sparse.diags_array(diagonals, offsets=[-1, 0, 1], shape=(len(leaving),) * 2)

    def below(masses: FloatArray, edges: FloatArray) -> FloatArray:
        """A count stands for the distances within a half of it."""
        return np.interp(edges, np.append(0, L) + 0.5, np.append(0, np.cumsum(masses)))

    first = np.bincount(np.minimum(starts, len(L)) - 1, shares, len(L)).astype(np.float64)
    return States(rates, L, force, arriving, escaping, first, below)
