"""The calibration study: analyse simulated experiments whose truth is known, and count mistakes."""

import math
import re
import time
import zlib
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

import targetstate as ts
from targetstate.distributions import Distribution, Parameter, Uniform
from targetstate.model import Model

if TYPE_CHECKING:
    import pandas as pd

REPLICATES = 100
FRAMES = {500: 50, 60: 20}
SECTIONS = {
    "like": "Like tracks",
    "spread": "The paper's spreads",
    "error": "With measurement error",
    "awkward": "Awkward records",
}


@dataclass(frozen=True)
class Cell:
    """One kind of experiment. Its frames know nothing of the hit.

    `error` is the standard deviation of an added measurement error, as a share of one frame's
    noise at the median distance. `flaw` is one of those in `_spoiled`.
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


def experiment(cell: Cell, seed: int) -> "pd.DataFrame":
    """Measured tracks, in forward time."""
    frames = FRAMES[cell.tracks]
    samples = ts.simulate(
        cell.model,
        start=cell.start,
        trajectories=cell.tracks,
        tau_max=cell.tau_max,
        tau_points=frames,
        seed=seed,
        hit_between_frames=True,
    ).samples
    value, random = samples["value"].to_numpy(), np.random.default_rng(seed)
    before = value > 0
    D = _mean(cell.model.D)
    noise = math.sqrt(D * np.median(value[before]) ** cell.model.beta * cell.tau_max / frames)
    # A track whose error takes it past the target then ends early, as it would in an experiment.
    value = value + before * cell.error * noise * random.standard_normal(len(value))
    return _spoiled(samples.assign(value=value), cell.flaw, noise, random)


def _spoiled(
    samples: "pd.DataFrame", flaw: str, noise: float, random: np.random.Generator
) -> "pd.DataFrame":
    to_end = samples.groupby("track").cumcount(ascending=False).to_numpy()
    if flaw == "gaps":
        return samples[(to_end == 0) | (random.random(len(samples)) > 0.2)]
    if flaw == "late":
        track = samples["track"].to_numpy()
        return samples[to_end <= random.integers(5, to_end.max() + 1, track.max() + 1)[track]]
    if flaw == "rounded":
        return samples.assign(value=noise * np.rint(samples["value"] / noise))
    return samples


def _mean(parameter: Parameter) -> float:
    # The study's spreads are symmetric.
    return (
        float(parameter.quantile(np.array(0.5)))
        if isinstance(parameter, Distribution)
        else parameter
    )


def trial(cell: Cell, seed: int) -> dict[str, Any]:
    """One experiment's outcome. What was not reported, or does not apply, is NaN."""
    aligned = ts.align(experiment(cell, seed))
    began = time.process_time()
    analysis = ts.analyze(aligned)
    seconds = time.process_time() - began

    scheme = analysis.paper_scheme
    row: dict[str, Any] = {
        "seconds": seconds,
        "regime": analysis.regime,
        "rejected": analysis.model_fits is False,
        "scheme_regime": scheme.regime if scheme else "undetermined",
        "scheme_spread": bool(scheme and scheme.heterogeneous),
    }
    for name, found in analysis.parameters.items():
        truth = _mean(getattr(cell.model, name))
        applies = cell.regime == "force" or name in ("beta", "D")
        row[f"{name}_error"] = found.estimate - truth if found and applies else math.nan
        row[f"{name}_covered"] = (
            float(found.low <= truth <= found.high) if found and applies else math.nan
        )
    for name in ("beta", "alpha"):
        theirs = getattr(scheme, name, None)
        row[f"scheme_{name}_error"] = (
            theirs.estimate - getattr(cell.model, name) if theirs else math.nan
        )
    for name, test in analysis.heterogeneity.items():
        row[f"{name}_spread"] = bool(test and test.detected)
    return row


def run_cell(name: str, seed: int, replicates: int = REPLICATES) -> "pd.DataFrame":
    """A row for each replicate. More replicates leave the earlier ones as they are."""
    import pandas as pd

    cell = CELLS[name]
    # Compiled once, outside the timings.
    ts.analyze(ts.align(experiment(replace(cell, tracks=60), seed)))
    seeds = np.random.SeedSequence([seed, zlib.crc32(name.encode())]).generate_state(replicates)
    return pd.DataFrame([{"cell": name, **trial(cell, int(one))} for one in seeds])


def summarise(trials: "pd.DataFrame") -> "pd.DataFrame":
    """A row for each cell. Rates are shares of its replicates."""
    import pandas as pd

    return pd.DataFrame(
        [_rates(str(name), rows) for name, rows in trials.groupby("cell", sort=False)]
    )


def _rates(name: str, rows: "pd.DataFrame") -> dict[str, Any]:
    cell = CELLS[name]
    differs = {key: isinstance(getattr(cell.model, key), Distribution) for key in ("D", "gamma")}
    has_spread = any(differs.values())
    false = np.any([rows[f"{key}_spread"] for key in differs if not differs[key]], axis=0)
    found = np.all([rows[f"{key}_spread"] == differs[key] for key in differs], axis=0)

    def error(column: str) -> float:
        """The error that 95% stay within. A value that was withheld counts as a miss."""
        if "alpha" in column and cell.regime == "noise":
            return math.nan
        return float(np.quantile(rows[column].abs().fillna(math.inf), 0.95, method="inverted_cdf"))

    return {
        "cell": name,
        **{key: getattr(cell, key) for key in ("section", "label", "tracks")},
        "replicates": len(rows),
        "right": (rows["regime"] == cell.regime).mean(),
        "wrong": (~rows["regime"].isin([cell.regime, "undetermined"])).mean(),
        "rejected": rows["rejected"].mean(),
        **{f"{key}_error": error(f"{key}_error") for key in ("beta", "alpha")},
        **{
            f"{key}_covered": rows[f"{key}_covered"].mean()
            for key in ("beta", "D", "alpha", "gamma")
        },
        "least_covered": rows.filter(like="_covered").mean().min(),
        "false_spread": false.mean(),
        "spread_found": found.mean() if has_spread else math.nan,
        "scheme_wrong": (~rows["scheme_regime"].isin([cell.regime, "undetermined"])).mean(),
        "scheme_right": (rows["scheme_regime"] == cell.regime).mean(),
        **{f"scheme_{key}_error": error(f"scheme_{key}_error") for key in ("beta", "alpha")},
        "scheme_false_spread": math.nan if has_spread else rows["scheme_spread"].mean(),
        "scheme_spread_found": rows["scheme_spread"].mean() if has_spread else math.nan,
        "median_seconds": rows["seconds"].median(),
        "longest_seconds": rows["seconds"].max(),
    }
