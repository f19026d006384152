"""Captions for `snakemake --report`, in reStructuredText."""

import re
from collections.abc import Collection
from typing import Any

from targetstate import __version__
from targetstate.keys import flattened, grid, split_key
from targetstate.pipeline.config.ensembles import ENSEMBLE_KEYS, Settings
from targetstate.pipeline.config.figures import KINDS
from targetstate.pipeline.config.plan import Plan
from targetstate.pipeline.config.shown import is_sweep
from targetstate.pipeline.wiring import shown
from targetstate.plotting.kinds import parts_of


def of_figure(plan: Plan, name: str) -> str:
    parts, rows = parts_of(plan.figures[name]), []
    for part in parts:
        if is_sweep(part):
            points = part["options"]["points"]
            rows += _varied_and_fixed(plan, points[0][0], [values for _, values in points])
            continue
        for ensemble in shown(part):
            is_model = ensemble in plan.kept
            rows.append((ensemble, _listed(plan.ensemble(ensemble)) if is_model else "measured"))
    how_to_read = dict.fromkeys(KINDS[part["kind"]].how_to_read for part in parts)
    return _caption(" ".join([plan.captions[name], *how_to_read]), [*dict.fromkeys(rows)])


def of_sweep(plan: Plan, name: str) -> str:
    axes, first = plan.sweeps[name]["axes"], plan.sweeps[name]["points"][0]
    text = f"The sweep {name}, over {' and '.join(axis for axis, _ in axes)}."
    return _caption(text, _varied_and_fixed(plan, first, grid(axes)))


def of_experiment(plan: Plan, name: str) -> str:
    axes, (first, *_) = plan.experiments[name]["axes"], plan.experiments[name]["points"]
    varied = {key for point in grid(axes) for key in point}
    fixed = flattened({key: value for key, value in first.items() if key != "name"})
    rows = [(axis, _plain(steps)) for axis, steps in axes]
    rows.append(
        ("fixed", ", ".join(f"{k} = {_plain(x)}" for k, x in fixed.items() if k not in varied))
    )
    return _caption(f"How often the analysis is right in the experiment {name}.", rows)


def _varied_and_fixed(plan: Plan, first: str, points: list[Settings]) -> list[tuple[str, str]]:
    values = {key: dict.fromkeys(_plain(point[key]) for point in points) for key in points[0]}
    rows = [(key, ", ".join(texts)) for key, texts in values.items()]
    for root in dict.fromkeys(split_key(key)[0] for key in values):
        if root not in values:
            rows.append((f"{root} at the first point", _plain(flattened(plan.points[first])[root])))
    fixed = _listed(plan.points[first], without=[split_key(key)[0] for key in values])
    return [*rows, ("fixed", fixed)]


def _plain(value: Any) -> str:
    return str(value).replace("'", "")


def _listed(settings: dict[str, Any], without: Collection[str] = ()) -> str:
    given = flattened({key: settings.get(key) for key in ENSEMBLE_KEYS})
    return ", ".join(f"{key} = {_plain(given[key])}" for key in given if key not in without)


def _literal(text: str) -> str:
    """Text on one line, with no character left that could be markup."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))


def _caption(text: str, rows: list[tuple[str, str]]) -> str:
    items = "\n".join(f"- **{_literal(name)}**: {_literal(values)}" for name, values in rows)
    return f"{_literal(text)}\n\n{items}\n\nMade by targetstate {__version__}.\n"
