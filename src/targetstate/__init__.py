"""Target-state-aligned ensembles: simulate or read tracks, align them at their end, analyse."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

__all__ = [
    "Choice",
    "InputError",
    "LogNormal",
    "Model",
    "Uniform",
    "align",
    "analyze",
    "covariance",
    "moments",
    "read_tracks",
    "simulate",
    "theory",
]

if TYPE_CHECKING:
    from targetstate import theory
    from targetstate.alignment import align
    from targetstate.distributions import Choice, LogNormal, Uniform
    from targetstate.errors import InputError
    from targetstate.estimation import covariance, moments
    from targetstate.inference import analyze
    from targetstate.model import Model
    from targetstate.reading import read_tracks
    from targetstate.simulation import simulate

_HOMES = {
    "Choice": "distributions",
    "InputError": "errors",
    "LogNormal": "distributions",
    "Model": "model",
    "Uniform": "distributions",
    "align": "alignment",
    "analyze": "inference",
    "covariance": "estimation",
    "moments": "estimation",
    "read_tracks": "reading",
    "simulate": "simulation",
}


def __getattr__(name: str) -> Any:
    # Imported on first use: a build starts hundreds of jobs, and each needs one stage only.
    if name == "theory":
        return import_module("targetstate.theory")
    if name in _HOMES:
        return getattr(import_module(f"targetstate.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'targetstate' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
