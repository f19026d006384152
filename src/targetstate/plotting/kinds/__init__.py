"""The kinds of figure. Each module here is one, and declares itself as `KIND`."""

import pkgutil
from collections.abc import Iterable, Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any

from matplotlib.figure import Figure

from targetstate.arrays import Columns
from targetstate.estimation.stored import StoredEnsemble
from targetstate.plotting.kind import Content, FigureKind
from targetstate.plotting.style import by_names, using


def kind_named(name: str) -> FigureKind:
    return import_module(f"{__name__}.{name}").KIND


def all_kinds() -> dict[str, FigureKind]:
    return {module.name: kind_named(module.name) for module in pkgutil.iter_modules(__path__)}


def draw_figure(
    settings: Mapping[str, Any], ensembles: Iterable[StoredEnsemble], shared: Mapping[str, Columns]
) -> Figure:
    """The figure with these settings of the plan."""
    by_name = {one.name: one for one in ensembles}
    for name, keys in settings.get("varied", {}).items():
        by_name[name] = replace(by_name[name], settings=by_name[name].settings | {"varied": keys})
    rows = [[by_name[name] for name in row] for row in settings["rows"]]
    names = dict.fromkeys(name for row in settings["rows"] for name in row)
    style = by_names(settings.get("style", {}), [*names])
    content = Content(rows, settings["colours"], settings["options"], shared, style)
    with using(style):
        return kind_named(settings["kind"]).draw(content)
