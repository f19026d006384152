"""The workflow's figures in a notebook: a function for each kind, which returns a Figure."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any

import pandas as pd

from targetstate.pipeline.config.figures import KINDS
from targetstate.plot.figure import figure_of
from targetstate.plotting import drawing
from targetstate.plotting.drawing import Figure
from targetstate.plotting.kinds import module_of

__all__ = [*KINDS, "numbers"]

_ENSEMBLES = (
    "One, a list, or a dict by label. Each is the name of an ensemble or a dataset in `results`, a "
    "folder of tables, what `simulate`, `align` or `theory.sample_reverse` returns, a law, a "
    '`Prediction`, or points of a sweep as in `{"sweep": "width", "D": 0.1}`.'
)
_OF_LAWS = {
    "start": "Where the paths of a law start. Default: as in the first other model that is drawn, "
    "or where all the tracks beside it begin, or else infinitely far.",
    "tau_max": "The longest tau of a law. Default: that of what else is drawn, or else about the "
    "time that nine in ten paths outlive, and 1 for an infinitely far start.",
    "tau_points": "The number of tau of a law. Default: as in the first other model or the tracks "
    "beside it, or else 100.",
}
_AXES = "Your own Matplotlib axes to draw on. The figure must then have one panel."
_COMMON = {
    "style": (None, "The keys of [a style](configuration.md#style), as a dict."),
    "results": ("results", "The folder of the workflow's results."),
}


def numbers(figure: Figure) -> pd.DataFrame:
    """The numbers that a figure shows.

    Args:
        figure: What one of the other functions here returns, or one of its axes.

    Returns:
        A DataFrame with the columns of [a figure's CSV](../guides/figures.md#files).
    """
    return pd.DataFrame(drawing.numbers(figure))


def _function(name: str) -> Callable[..., Figure]:
    """Its arguments and its docstring follow from the kind, so a kind of the user's gets one."""
    kind = KINDS[name]
    keys = {key: (option.default, option.help) for key, option in kind.options.items()}
    # What is drawn comes first: parts, a sweep, ensembles, or nothing.
    first: dict[str, str] = {key: keys.pop(key)[1] for key in ("parts", "sweep") if key in keys}
    if "parts" in first:
        keys["ensembles"] = (None, f"Those of each part that has none. {_ENSEMBLES}")
    elif kind.tables and not first:
        first["ensembles"] = _ENSEMBLES
        if kind.has_rows:
            first["ensembles"] += " A list of lists gives rows of panels."
    if "parts" in first or ("ensembles" in first and kind.draws_theory_alone):
        keys |= {key: (None, text) for key, text in _OF_LAWS.items() if key not in keys}
    if kind.panel:
        keys["ax"] = (None, _AXES)
    keys |= _COMMON
    leading = [inspect.Parameter(key, inspect.Parameter.POSITIONAL_OR_KEYWORD) for key in first]
    named = [
        inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=default)
        for key, (default, _) in keys.items()
    ]
    signature = inspect.Signature(leading + named, return_annotation=Figure)

    def draw(*arguments: Any, **keywords: Any) -> Figure:
        return figure_of(name, signature.bind(*arguments, **keywords).arguments)

    helps = first | {key: help for key, (_, help) in keys.items()}
    arguments = textwrap.indent("\n".join(f"{key}: {help}" for key, help in helps.items()), "    ")
    about = inspect.getdoc(module_of(name))
    draw.__doc__ = f"{about}\n\nArgs:\n{arguments}\n\nReturns:\n    A Matplotlib figure."
    draw.__name__ = draw.__qualname__ = name
    draw.__annotations__ = {"return": Figure}
    draw.__signature__ = signature  # type: ignore[attr-defined]
    return draw


globals().update({name: _function(name) for name in KINDS})
