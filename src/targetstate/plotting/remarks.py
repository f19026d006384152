"""What a reader must be told about an ensemble's curves."""

from collections.abc import Collection, Mapping

import numpy as np

from targetstate.arrays import BoolArray, FloatArray
from targetstate.estimation.curves import LEAST_CV, EnsembleCurves, MomentCurves
from targetstate.keys import has_expressions
from targetstate.plotting.labels import THEORIES, Settings, number

# With fewer of the paths left, a reader must know that the moments are among those.
NEARLY_ALL = 0.9
# In the paper's own figures, its formulas are off by up to 15%.
_FAR_OFF = 0.25


def remarks(
    ensemble: EnsembleCurves, theories: Collection[str], *, on_formula: bool = False
) -> list[str]:
    """Why a curve of these `theories` is missing, ends early or is not to be trusted.

    `on_formula` says why a power law has the exact theory in place of the paper's.
    """
    if ensemble.source and not len(ensemble.simulation.tau):
        return ["no track has a sample before its arrival"]
    known = ensemble.theories if theories else {}
    found = [*{theory.caveat for theory in known.values() if theory.caveat}]
    if on_formula and [*known] == ["exact"] and _expects_formula(ensemble.settings):
        found.append("exact theory, as the paper has no formula")
    for name in theories if known and not ensemble.theory.is_absent else ():
        if (theory := known.get(name)) is None:
            is_solved = name == "paper" and "is_prediction" not in ensemble.settings
            found.append("the paper has no formula" if is_solved else f"no {THEORIES[name]}")
            continue
        if not theory.converged:
            found.append(f"{THEORIES[name]} left out where it did not converge")
        elif not np.isfinite(theory.mean).any():
            found.append(f"{THEORIES[name]} has no value")
        elif np.isnan(theory.variance[np.isfinite(theory.mean)]).any():
            found.append("the variance becomes infinite")
    if [*theories] == ["paper"] and len(known) > 1 and _is_paper_far_off(known):
        found.append("paper’s theory far from the exact one")
    if ensemble.source:
        found += [*_remarks_on_paths(ensemble), *ensemble.notes]
    return found


def _expects_formula(settings: Settings) -> bool:
    """A `Prediction` has one theory only."""
    return not (
        has_expressions(settings)
        or any(map(settings.get, ("persistence", "counts", "is_prediction")))
    )


def _remarks_on_paths(ensemble: EnsembleCurves) -> list[str]:
    found, simulation = [], ensemble.simulation
    tau = simulation.tau[simulation.survival > 0]
    if simulation.arrival < 1:
        found.append(f"{_percent(simulation.arrival)} arrive")
    if count := ensemble.settings.get("never_arrived"):
        found.append(f"without {count:,} that never arrive")
    if not len(tau):
        verb = "reaches" if ensemble.settings.get("escape") is None else "arrives and reaches"
        return [*found, rf"no path {verb} $\tau$ = {number(simulation.tau[0], 3)}"]
    if tau[-1] < simulation.tau[-1]:
        found.append(rf"paths end at $\tau$ = {number(tau[-1], 3)}")
    elif (
        left := simulation.survival[-1] / (1 - ensemble.settings.get("lost_frames", 0))
    ) < NEARLY_ALL:
        share = _percent(left)
        if simulation.arrival < 1:
            share += " of those"
        found.append(rf"{share} reach $\tau$ = {number(tau[-1], 3)}")
    if not np.isfinite(simulation.variance).any():
        found.append("too few paths for a variance")
    return found


def _is_paper_far_off(theories: Mapping[str, MomentCurves]) -> bool:
    paper, exact = theories["paper"], theories["exact"]
    means, variances = far_off(paper.mean, exact.mean), far_off(paper.variance, exact.variance)
    return exact.converged and bool(np.any(means | variances & (exact.cv > LEAST_CV)))


def far_off(paper: FloatArray, exact: FloatArray) -> BoolArray:
    """Where a reader of the paper's line alone could take the simulation to be at fault."""
    return np.abs(paper - exact) > _FAR_OFF * np.abs(exact)


def _percent(share: float) -> str:
    return "over 99%" if share > 0.99 else f"{number(100 * share, 2)}%"
