"""Target-state-aligned ensembles: simulate or read tracks, align them at their end, analyse."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.8.0"

if TYPE_CHECKING:
    from targetstate import plot, theory
    from targetstate.errors import InputError
    from targetstate.estimation.sample_moments import covariance, moments
    from targetstate.inference import Analysis, analyze
    from targetstate.inference.analysis import Comparison
    from targetstate.inference.comparison_results import Difference, Pair
    from targetstate.inference.forecast_results import Backtest, Effect, Forecast
    from targetstate.inference.results import (
        Balance,
        Check,
        Dynamics,
        Estimate,
        Extent,
        FittedLaw,
        Lifetimes,
        OwnDrifts,
        PaperScheme,
        Rival,
        Spread,
        Trend,
    )
    from targetstate.model import Diffusion, Model
    from targetstate.model.distributions import Choice, Distribution, LogNormal, Normal, Uniform
    from targetstate.paper.agreement import Agreement, Deviation
    from targetstate.paper.testing import agreement
    from targetstate.simulation.movie import film
    from targetstate.simulation.simulator import simulate
    from targetstate.tracks.alignment import align
    from targetstate.tracks.reading import read_tracks
    from targetstate.tracks.types import Alignment, Movie, Simulation, Tracks

__all__ = [
    "Agreement",
    "Alignment",
    "Analysis",
    "Backtest",
    "Balance",
    "Check",
    "Choice",
    "Comparison",
    "Deviation",
    "Difference",
    "Diffusion",
    "Distribution",
    "Dynamics",
    "Effect",
    "Estimate",
    "Extent",
    "FittedLaw",
    "Forecast",
    "InputError",
    "Lifetimes",
    "LogNormal",
    "Model",
    "Movie",
    "Normal",
    "OwnDrifts",
    "Pair",
    "PaperScheme",
    "Rival",
    "Simulation",
    "Spread",
    "Tracks",
    "Trend",
    "Uniform",
    "agreement",
    "align",
    "analyze",
    "covariance",
    "film",
    "moments",
    "plot",
    "read_tracks",
    "simulate",
    "theory",
]

# Where each name lives. It is imported on first use: a build starts hundreds of jobs, and each
# needs one stage only.
_HOMES = {
    "errors": ["InputError"],
    "model": ["Diffusion", "Model"],
    "model.distributions": ["Distribution"],
    "tracks.types": ["Alignment", "Movie", "Simulation", "Tracks"],
    "tracks.reading": ["read_tracks"],
    "tracks.alignment": ["align"],
    "simulation.movie": ["film"],
    "simulation.simulator": ["simulate"],
    "estimation.sample_moments": ["covariance", "moments"],
    "paper.agreement": ["Agreement", "Deviation"],
    "paper.testing": ["agreement"],
    "inference": ["Analysis", "analyze"],
    "inference.analysis": ["Comparison"],
    "inference.comparison_results": ["Difference", "Pair"],
    "inference.forecast_results": ["Backtest", "Effect", "Forecast"],
    "inference.results": [
        "Balance",
        "Check",
        "Dynamics",
        "Estimate",
        "Extent",
        "FittedLaw",
        "Lifetimes",
        "OwnDrifts",
        "PaperScheme",
        "Rival",
        "Spread",
        "Trend",
    ],
}


def _distributions() -> dict[str, type]:
    """A distribution is public by being defined."""
    families = import_module("targetstate.model.distributions").families()
    return {family.__name__: family for family in families.values()}


def __getattr__(name: str) -> Any:
    if name in ("plot", "theory"):
        return import_module(f"targetstate.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"targetstate.{home}"), name)
    if name[:1].isupper() and name in _distributions():
        return _distributions()[name]
    raise AttributeError(f"module 'targetstate' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list({*__all__, *_distributions(), "__version__"})
