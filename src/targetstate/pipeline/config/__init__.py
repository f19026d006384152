"""From configuration files to the plan of a build. Every mistake is found before a job starts."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from targetstate import limits
from targetstate.distributions import to_plain
from targetstate.errors import InputError
from targetstate.pipeline.config import ensembles, figures, schema
from targetstate.pipeline.config.ensembles import Settings
from targetstate.pipeline.config.layers import Key, Layer, merge, origin
from targetstate.pipeline.config.values import NAME, suggestion
from targetstate.pipeline.dataset_settings import Dataset
from targetstate.pipeline.files import FORMAT_VERSION

_SECTIONS: dict[str, type[BaseModel]] = {
    "ensembles": schema.Ensemble,
    "sweeps": schema.Sweep,
    "figures": schema.Figure,
    "datasets": Dataset,
}
_MOST_MISTAKES_SHOWN = 12


@dataclass
class Plan:
    """What to build: by name, the plain settings that each job gets."""

    seed: int
    ensembles: dict[str, Settings] = field(default_factory=dict)
    points: dict[str, Settings] = field(default_factory=dict)
    sweeps: dict[str, Settings] = field(default_factory=dict)
    figures: dict[str, Settings] = field(default_factory=dict)
    datasets: dict[str, Settings] = field(default_factory=dict)
    captions: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def ensemble(self, name: str) -> Settings:
        """The settings of a named ensemble, or of a sweep's point."""
        return self.ensembles.get(name) or self.points[name]


class _Mistakes:
    """Collects mistakes, so that one message can name them all."""

    def __init__(self, layers: Sequence[Layer]) -> None:
        self.layers = layers
        self.found: list[str] = []

    def describe(self, key: Key, text: str) -> str:
        return f"{origin(self.layers, key).source}: {'.'.join(map(str, key))}{text}"

    def add(self, key: Key, text: str) -> None:
        self.found.append(self.describe(key, text))

    @contextmanager
    def at(self, *key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add(key, f": {error}")

    def refuse(self) -> None:
        if found := list(dict.fromkeys(self.found)):
            more = len(found) - _MOST_MISTAKES_SHOWN
            rest = [f"And {more} more."] if more > 0 else []
            raise InputError("\n".join(found[:_MOST_MISTAKES_SHOWN] + rest))


def make_plan(layers: Sequence[Layer]) -> Plan:
    mistakes = _Mistakes(layers)
    checked = _validate(merge(layers), mistakes)
    entries = {section: _entries(checked, section, mistakes) for section in _SECTIONS}
    if checked.format_version != FORMAT_VERSION:
        mistakes.add(("format_version",), f" must be {FORMAT_VERSION}. Upgrade targetstate.")
    if checked.seed is None:
        mistakes.add(("seed",), " is missing. Add one, such as `seed: 1`.")
    plan = Plan(checked.seed, warnings=list(_idle_removals(mistakes)))

    # An ensemble's mistake would otherwise come back once for each that is like it.
    problems: dict[str, str] = {}
    for name, entry in entries["ensembles"].items():
        try:
            settings = ensembles.complete(ensembles.inherited(entry, entries["ensembles"]))
            plan.ensembles[name] = ensembles.seeded(name, settings, plan.seed)
        except InputError as error:
            problems[name] = str(error)
            if problems.get(entry.get("like", "")) != str(error) or entry["like"] == name:
                mistakes.add(("ensembles", name), f": {error}")
    for name, entry in entries["sweeps"].items():
        with mistakes.at("sweeps", name):
            if entry.get("like") not in problems:
                _add_sweep(plan, name, ensembles.inherited(entry, entries["ensembles"]))
    if (count := len(plan.ensembles) + len(plan.points)) > limits.MAX_ENSEMBLES:
        limit = f"past the limit of {limits.MAX_ENSEMBLES:,}. Build some in another folder."
        mistakes.add(("sweeps",), f" and ensembles add up to {count:,} ensembles, {limit}")

    colours: dict[str, int] = {}
    for name, entry in entries["figures"].items():
        with mistakes.at("figures", name):
            if name.lower() in (f"sweep_{sweep}".lower() for sweep in entries["sweeps"]):
                raise InputError("A sweep draws a figure of this name. Choose another.")
            settings = figures.complete(entry, [*entries["ensembles"], *plan.points])
            settings["colours"] = figures.assign_colours(settings["rows"], colours)
            plan.figures[name], plan.captions[name] = settings, entry.get("caption") or ""
    for name in entries["datasets"]:
        with mistakes.at("datasets", name, "path"):
            folder = origin(layers, ("datasets", name, "path")).folder
            dataset = (checked.datasets or {})[name]
            assert dataset is not None
            paths = [str(_find(Path(path), folder)) for path in dataset.paths]
            plan.datasets[name] = dataset.model_dump(mode="json", exclude_unset=True) | {
                "path": paths
            }
    mistakes.refuse()
    return plan


def _validate(merged: dict[str, Any], mistakes: _Mistakes) -> schema.Configuration:
    # A dataset's options take no null, and here one had nothing to remove.
    for dataset in merged["datasets"].values() if isinstance(merged.get("datasets"), dict) else ():
        for option in Dataset.model_fields if isinstance(dataset, dict) else ():
            if dataset.get(option, "") is None:
                del dataset[option]
    try:
        return schema.Configuration.model_validate(merged)
    except ValidationError as invalid:
        explained: dict[Key, str] = {}
        for error in invalid.errors():
            # Below a setting, pydantic's path goes on with the types that it tried.
            key = error["loc"][: 4 if error["loc"][2:3] == ("vary",) else 3]
            explained.setdefault(key, _explain(key, error))
        for key, text in explained.items():
            mistakes.add(key, text)
    mistakes.refuse()
    raise AssertionError("A failed validation gave no mistake.")


def _explain(key: Key, error: Any) -> str:
    match error["type"]:
        case "extra_forbidden":
            owners = {1: schema.Configuration, 3: _SECTIONS.get(str(key[0])), 4: schema.Axes}
            return f" is not a setting. {suggestion(key[-1], owners[len(key)].model_fields)}"
        case "value_error":
            return f": {error['ctx']['error']}"
        case "missing":
            return " is missing. Add it."
        case "dict_type" | "model_type":
            return (
                " must hold keys with values. Check its indentation, and put a space after colons."
            )
    return f": {error['msg']}."


def _entries(
    checked: schema.Configuration, section: str, mistakes: _Mistakes
) -> dict[str, Settings]:
    """The keys that are set in each entry of a section. The entries' names become file names."""
    entries = {}
    folded: dict[str, str] = {}
    for name, entry in (getattr(checked, section) or {}).items():
        if entry is None:
            continue
        if not re.fullmatch(NAME, name) or name.endswith(".") or ".." in name:
            rule = "Use a letter or digit, then up to 99 of those, _, - or single inner dots."
            mistakes.add((section, name), f" is not a safe file name. {rule}")
        elif (twin := folded.setdefault(name.lower(), name)) != name:
            mistakes.add(
                (section, name), f" is the same file as {twin} on some systems. Rename one."
            )
        entries[name] = {key: value for key, value in entry if key in entry.model_fields_set}
    return entries


def _add_sweep(plan: Plan, name: str, keys: Settings) -> None:
    axes = {key: values for key, values in keys.pop("vary", ()) if values is not None}
    points = ensembles.sweep_points(keys, axes)
    for point, settings in points.items():
        plan.points[point] = ensembles.seeded(point, settings, plan.seed)
    plain = [[key, [to_plain(value) for value in values]] for key, values in axes.items()]
    plan.sweeps[name] = {"name": name, "seed": plan.seed, "axes": plain, "points": list(points)}


def _find(path: Path, folder: Path) -> Path:
    """A dataset's file: beside the configuration that names it, or else in the working folder."""
    places = list(dict.fromkeys([(folder / path).absolute(), path.absolute()]))
    for place in places:
        if place.is_file():
            found = place.relative_to(Path.cwd()) if place.is_relative_to(Path.cwd()) else place
            if re.search(r"\{.*\}|<.*>", str(found)):
                raise InputError(
                    f"Snakemake would take the brackets in {found} for a variable. "
                    "Rename it, or use `targetstate analyze`."
                )
            return found
    raise InputError(f"There is no file {' or '.join(map(str, places))}. Correct the path.")


def _idle_removals(mistakes: _Mistakes) -> Iterator[str]:
    """An overlay's null for an entry that never existed is harmless, but may be a misspelling."""
    for section in _SECTIONS:
        known: dict[str, None] = {}
        for index, layer in enumerate(mistakes.layers):
            entries = layer.settings.get(section)
            for name, entry in entries.items() if isinstance(entries, dict) else ():
                if index and entry is None and name not in known:
                    yield mistakes.describe(
                        (section, name), " is null, but there is none to remove."
                    )
                known[name] = None
