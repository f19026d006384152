"""Where a power law's average over gamma needs no solution for each value.

Changing gamma only rescales a path without noise. Both shortcuts rest on that.
"""

from targetstate.arrays import FloatArray
from targetstate.model import Model
from targetstate.model.distributions import Distribution
from targetstate.theory.solver.fokker_planck import Resolution
from targetstate.theory.solver.mixture import PopulationMoments
from targetstate.theory.solver.noiseless import noiseless_moments
from targetstate.theory.solver.sharp_exit import exits_sharply, sharp_exit_moments


def by_rescaling(
    model: Model,
    sizes: dict[str, int],
    start: Distribution,
    tau: FloatArray,
    resolution: Resolution,
) -> PopulationMoments | None:
    """The average over the parameters in `sizes`, or None if no shortcut applies."""
    if list(sizes) != ["gamma"]:
        return None
    if not model.has_noise:
        return noiseless_moments(model, start, tau, 2 * resolution.points)
    if exits_sharply(model, start, tau[-1]):
        return sharp_exit_moments(model, start, tau, resolution, sizes["gamma"])
    return None
