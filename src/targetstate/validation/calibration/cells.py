"""The kinds of experiment in the calibration study."""

import re
from dataclasses import dataclass, replace
from typing import Any

from targetstate.model import Model
from targetstate.model.distributions import Parameter, Uniform

# The number of frames, by the number of tracks.
FRAMES = {500: 50, 60: 20}
SECTIONS = {
    "like": "Tracks that do not differ",
    "spread": "The paper's spreads",
    "error": "With measurement error",
    "awkward": "Awkward records",
}


@dataclass(frozen=True)
class Cell:
    """One kind of experiment. Frames are taken at fixed times, so the hit falls between two.

    `error` is the standard deviation of an added measurement error, as a share of one frame's
    noise at the median distance. `flaw` is one of those that `trials.experiment` knows.
    """

    section: str
    label: str
    regime: str
    model: Model
    tau_max: float
    start: Parameter = 200.0
    tracks: int = 500
    error: float = 0.0
    flaw: str = ""


def _noise(beta: float) -> Cell:
    model = Model(beta=beta, gamma=0, D=0.2)
    return Cell("like", f"noise, β = {beta:g}", "noise", model, tau_max=2)


def _force(alpha: float, beta: float) -> Cell:
    model = Model(alpha=alpha, beta=beta, gamma=1, D=0.2)
    return Cell("like", f"force, α = {alpha:g}, β = {beta:g}", "force", model, tau_max=10)


def _spread(cell: Cell, name: str, low: float, high: float) -> Cell:
    model = replace(cell.model, **{name: Uniform(low, high)})  # type: ignore[arg-type]
    label = f"{cell.regime}, {name.replace('gamma', 'γ')} in [{low:g}, {high:g}]"
    return replace(cell, section="spread", label=label, model=model)


def _cells() -> dict[str, Cell]:
    weak = replace(_force(0.5, 0), label="noise, α = 0.5, β = 0", regime="noise", tau_max=0.02)
    noises = [_noise(-1), _noise(0), _noise(1)]
    corners = [_force(-1.5, -1), _force(-1.5, 1), _force(0.5, -1), _force(0.5, 1)]
    line = [_force(-1.5, -0.5), _force(-1, 0), _force(0, 1)]
    noise, force = noises[1], line[1]
    large = [
        *noises,
        weak,
        *corners,
        *line,
        _spread(noises[2], "D", 0.1, 0.3),
        _spread(noises[2], "D", 0.1, 0.4),
        _spread(force, "D", 0.1, 0.3),
        _spread(force, "D", 0.1, 0.4),
        _spread(force, "gamma", 0.5, 1.5),
        _spread(force, "gamma", 0.5, 2.5),
        *(replace(one, section="error", error=0.5) for one in (*noises, *corners, force)),
    ]
    flaws: list[tuple[Cell, str, dict[str, Any]]] = [
        (noise, "20% of frames missing", {"flaw": "gaps"}),
        (force, "20% of frames missing", {"flaw": "gaps"}),
        (noise, "records of random length", {"flaw": "late"}),
        (force, "records of random length", {"flaw": "late"}),
        (noise, "all start at 0.4", {"start": 0.4}),
        (force, "all start at 4", {"start": 4.0}),
        (force, "starts in [1, 5]", {"start": Uniform(1, 5)}),
        (force, "rounded to one frame's noise", {"flaw": "rounded"}),
    ]
    awkward = [
        replace(cell, section="awkward", label=f"{cell.regime}, {text}", **changes)
        for cell, text, changes in flaws
    ]
    small = [replace(cell, tracks=60) for cell in large if not cell.error]
    return {_name(cell): cell for cell in (*large, *awkward, *small)}


def _name(cell: Cell) -> str:
    text = f"{cell.tracks} {cell.label}{' error' * bool(cell.error)}"
    words = text.translate({ord("α"): "alpha", ord("β"): "beta", ord("γ"): "gamma"})
    return "_".join(re.findall(r"[\w.-]+", words))


CELLS = _cells()
