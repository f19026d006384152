"""The kinds of experiment in the calibration study."""

import re
from dataclasses import replace
from typing import Any

from targetstate.model.distributions import LogNormal, Uniform
from targetstate.validation.calibration.design import POWER_LAW, Cell

SECTIONS = {
    "like": "Tracks that do not differ",
    "spread": "The paper's spreads",
    "error": "With measurement error",
    "awkward": "Awkward records",
    "unforced": "No force to be found",
    "laws": "Six laws",
    "memory": "Short memory",
    "other": "Spreads, growth and sampling",
}


def _ends(label: str, regime: str, duration: float, **parameters: float) -> Cell:
    values = {"alpha": 0.0, "D": 0.2, **parameters}
    return Cell("like", label, POWER_LAW, values, 500, 200.0, duration, 50, "ends", regime=regime)


def _noise(beta: float) -> Cell:
    return _ends(f"noise, β = {beta:g}", "noise", 2, beta=beta, gamma=0)


def _force(alpha: float, beta: float) -> Cell:
    return _ends(
        f"force, α = {alpha:g}, β = {beta:g}", "force", 10, alpha=alpha, beta=beta, gamma=1
    )


def _spread(cell: Cell, name: str, low: float, high: float) -> Cell:
    parameters = {**cell.parameters, name: Uniform(low, high)}
    label = f"{cell.regime}, {name.replace('gamma', 'γ')} in [{low:g}, {high:g}]"
    return replace(cell, section="spread", label=label, parameters=parameters)


def _end_sections() -> dict[str, Cell]:
    weak = replace(_force(0.5, 0), label="noise, α = 0.5, β = 0", regime="noise", duration=0.02)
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
        *(replace(one, section="error", relative_error=0.5) for one in (*noises, *corners, force)),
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
    small = [replace(cell, tracks=60, frames=20) for cell in large if not cell.relative_error]
    cells = (*large, *awkward, *small)
    return {_name(cell): replace(cell, targets=_end_targets(cell)) for cell in cells}


def _end_targets(cell: Cell) -> dict[str, float]:
    targets = {"least_covered": 0.9, "false_spread": 0.07}
    if cell.tracks == 60:
        return targets | {"wrong": 0.05, "longest_seconds": 5}
    targets |= {"right": 0.95, "beta_error": 0.2 if cell.relative_error else 0.1}
    if cell.regime == "force":
        targets["alpha_error"] = 0.15
    if cell.section == "spread":
        targets["spread_found"] = 0.9
    return targets | {"longest_seconds": 20}


def _name(cell: Cell) -> str:
    text = f"{cell.tracks} {cell.label}{' error' * bool(cell.relative_error)}"
    words = text.translate({ord("α"): "alpha", ord("β"): "beta", ord("γ"): "gamma"})
    return "_".join(re.findall(r"[\w.-]+", words))


def _law(
    label: str,
    laws: list[str],
    parameters: dict[str, float],
    start: Uniform,
    frames: int,
    direction: str,
    errors: tuple[float, float],
) -> Cell:
    """The first law is the true one. `errors` are a prototype's, of f and relative of D."""
    targets = {"force_error": 1.5 * errors[0], "noise_error": 1.5 * errors[1]}
    targets |= dict.fromkeys(("force_covered", "noise_covered", "direction_right", "law_won"), 0.9)
    cell = Cell("laws", label, laws[0], parameters, 400, start, frames / 10, frames)
    return replace(cell, rivals=tuple(laws[1:]), direction=direction, targets=targets)


# The prototype fitted cubic splines by the likelihood of a birth-death chain, once for each law.
_LAWS = {
    "law_spring": _law(
        "f = 1.2 (1 − L)",
        ["k * (m - L); D", "r * L * (1 - L / K); D", "k * (m - L); D * L"],
        {"k": 1.2, "m": 1, "D": 0.7},
        Uniform(0.6, 1.4),
        80,
        "mixed",
        (0.04, 0.01),
    ),
    "law_away": _law(
        "f = +0.4",
        ["v; D", "k * L; D", "v; D * sqrt(L)"],
        {"v": 0.4, "D": 0.6},
        Uniform(0.3, 1.5),
        60,
        "away",
        (0.04, 0.01),
    ),
    "law_towards": _law(
        "f = −0.4",
        ["v; D", "k * L; D", "0; D"],
        {"v": -0.4, "D": 0.6},
        Uniform(0.3, 1.5),
        60,
        "towards",
        (0.05, 0.01),
    ),
    "law_free": _law(
        "f = 0",
        ["0; D", "v; D", "0; D * L"],
        {"D": 0.3},
        Uniform(0.3, 2),
        30,
        "none",
        (0.05, 0.02),
    ),
    "law_logistic": _law(
        "f = 0.5 L (1 − L/3)",
        ["r * L * (1 - L / K); D * L", "k * (m - L); D * L", "r * L * (1 - L / K); D"],
        {"r": 0.5, "K": 3, "D": 0.9},
        Uniform(1, 4),
        80,
        "mixed",
        (0.06, 0.02),
    ),
    "law_saturating": _law(
        "f = −1.5 L/(0.8 + L) − 0.2",
        ["-V * L / (K + L) - v; D * (1 + L)", "-k * L - v; D * (1 + L)", POWER_LAW],
        {"V": 1.5, "K": 0.8, "v": 0.2, "D": 0.05},
        Uniform(3, 6),
        90,
        "towards",
        (0.03, 0.03),
    ),
}


def _powers(alpha: float, beta: float, gamma: Any, D: float) -> dict[str, Any]:
    return {"alpha": alpha, "beta": beta, "gamma": gamma, "D": D}


def _unforced() -> dict[str, Cell]:
    free = Cell("unforced", "Brownian, 4% arrive", POWER_LAW, _powers(0, 0, 0, 0.2), 1500, 2, 5, 50)
    free = replace(free, regime="noise", direction="none", targets={"force_claimed": 0.05})
    fewer = replace(free, tracks=500, targets={**free.targets, "longest_seconds": 20})
    return {
        "unforced_brownian": free,
        "unforced_walk": replace(fewer, label="a walk, 20% arrive", process="walk", start=1.2),
        "unforced_counts": replace(
            fewer,
            label="birth and death, 10% die out",
            process="counts",
            parameters=_powers(0, 1, 0, 1),
            start=7,
        ),
        "unforced_arrivals": replace(
            free, label="Brownian, arrivals only", flaw="arrivals", direction=""
        ),
        # These arrivals are exactly those of f = -0.4, so no value of the force can be given.
        "away_arrivals": replace(
            _LAWS["law_away"],
            section="unforced",
            label="f = +0.4, arrivals only",
            flaw="arrivals",
            rivals=(),
            direction="",
            targets={"force_given": 0.05},
        ),
    }


def _memory() -> dict[str, Cell]:
    targets = {"force_within": 0.15, "noise_within": 0.2, "any_false_spread": 0.07}
    curved = replace(_LAWS["law_saturating"], section="memory", rivals=(), targets=targets)
    power = replace(curved, law=POWER_LAW, regime="force")
    return {
        "memory_exposure": replace(
            power,
            label="exposure over the whole frame",
            flaw="exposure",
            parameters=_powers(-0.5, 0, 0.8, 0.15),
            start=Uniform(3.5, 4.5),
        ),
        "memory_correlated": replace(
            power,
            label="noise correlated over one frame",
            flaw="correlated",
            parameters=_powers(0, 0, 0.8, 0.15),
            start=Uniform(4.5, 5.5),
        ),
        "memory_smoothed": replace(curved, label="mean of three frames", flaw="smoothed"),
        "memory_error": replace(curved, label="measurement error of 0.08", error=0.08),
    }


def _differences() -> dict[str, Cell]:
    # These two movies are long enough for every track to arrive.
    parameters = _powers(-1, 0, LogNormal(1, 0.15), 0.2)
    many = Cell("other", "300 tracks, CV 0.15", POWER_LAW, parameters, 300, 5, 200, 500)
    parameters = _powers(0, 0, LogNormal(0.5, 0.22), 0.03)
    few = Cell("other", "15 tracks, CV 0.22", POWER_LAW, parameters, 15, 6, 200, 200)
    parameters = {"rate": 0.025, "D": 2e-5, "division": LogNormal(4, 0.12)}
    law, birth = "rate * L; D * L^2", LogNormal(2, 0.08)
    growth = Cell("other", "growing cells", law, parameters, 300, birth, 100, 100, "growth")
    growth = replace(growth, alignment={"end_at_last": True}, targets={"any_false_spread": 0.07})
    return {
        "spread_300": replace(
            many,
            regime="force",
            direction="towards",
            targets={"cv_covered": 0.9, "dynamics_cv_covered": 0.9},
        ),
        "spread_15": replace(
            few,
            regime="force",
            direction="towards",
            targets={"spread_found": 0.9, "dynamics_spread_found": 0.9},
        ),
        "growth_whole": growth,
        "growth_window": replace(
            growth, label="growing cells, τ ≤ 8", alignment={**growth.alignment, "tau_max": 8}
        ),
    }


def _alleles() -> dict[str, Cell]:
    # Time counts generations, so 1 / D is the number of copies of the gene.
    # The frequencies stay low, where the noise is close to a power law with beta = 1.
    law, parameters = "0; D * L^beta * (1 - L)", {"D": 1 / 1000, "beta": 1, "depth": 100}
    cell = Cell("other", "alleles at a depth of 100", law, parameters, 1000, 0.1, 1000, 100)
    return {"alleles": replace(cell, process="alleles", targets={"beta_honest": 0.9})}


CELLS = _end_sections() | _unforced() | _LAWS | _memory() | _differences() | _alleles()
