"""The workflow's figures in a notebook: a function for each kind, which returns a Figure."""

import inspect
import textwrap
from collections.abc import Callable
from pathlib import Path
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
    "folder of tables, what `simulate` or `align` returns, or points of a sweep as in "
    '`{"sweep": "width", "D": 0.1}`.'
)
_COMMON = {
    "style": (None, "The keys of [a style](configuration.md#style), as a dict."),
    "results": ("results", "The folder of the workflow's results."),
}


def numbers(figure: Figure) -> pd.DataFrame:
    """The numbers that a figure shows.

    Args:
        figure: What one of the other functions here returns.

    Returns:
        A DataFrame with the columns of [a figure's CSV](../guides/figures.md#files).
    """
    return pd.DataFrame(drawing.numbers(figure))


def _function(name: str) -> Callable[..., Figure]:
    """Its arguments and its docstring follow from the kind, so a kind of the user's gets one."""
    kind = KINDS[name]
    keys = {key: (option.default, option.help) for key, option in kind.options.items()} | _COMMON
    # What is drawn comes first: ensembles, a sweep, or nothing.
    first = {"sweep": keys.pop("sweep")[1]} if "sweep" in keys else {}
    if kind.tables and not first:
        first["ensembles"] = _ENSEMBLES
        if kind.has_rows:
            first["ensembles"] += " A list of lists gives rows of panels."
    leading = [inspect.Parameter(key, inspect.Parameter.POSITIONAL_OR_KEYWORD) for key in first]
    named = [
        inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=default)
        for key, (default, _) in keys.items()
    ]
    signature = inspect.Signature(leading + named, return_annotation=Figure)

    def draw(*arguments: Any, **keywords: Any) -> Figure:
        given = dict(signature.bind(*arguments, **keywords).arguments)
        return figure_of(
            name, given.pop("ensembles", []), Path(given.pop("results", "results")), given
        )

    helps = first | {key: help for key, (_, help) in keys.items()}
    arguments = textwrap.indent("\n".join(f"{key}: {help}" for key, help in helps.items()), "    ")
    about = inspect.getdoc(module_of(name))
    draw.__doc__ = f"{about}\n\nArgs:\n{arguments}\n\nReturns:\n    A Matplotlib figure."
    draw.__name__ = draw.__qualname__ = name
    draw.__annotations__ = {"return": Figure}
    draw.__signature__ = signature  # type: ignore[attr-defined]
    return draw


globals().update({name: _function(name) for name in KINDS})
