"""The plan of a build: every entry of the configuration, filled in and checked."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from targetstate import limits
from targetstate.errors import InputError
from targetstate.estimation.stored import ALL_TABLES, MEASURED_TABLES
from targetstate.pipeline.config import ensembles, experiments, figures, schema, styles, sweeps
from targetstate.pipeline.config.axes import keys_and_axes
from targetstate.pipeline.config.datasets import files_of
from targetstate.pipeline.config.ensembles import Settings
from targetstate.pipeline.config.layers import WITH_LAWS, Layer, merge, origin
from targetstate.pipeline.config.mistakes import SECTIONS, Mistakes, validated
from targetstate.pipeline.config.values import NAME
from targetstate.pipeline.files import FORMAT_VERSION
from targetstate.spelling import as_key, spelled


@dataclass
class Plan:
    """What to build: by name, the plain settings that each job gets.

    `config` is the configuration itself, checked, with every `like` resolved. `style` is that for
    all figures, `sweep_styles` that of each sweep's own figure, and `kept` has the names of each
    ensemble's tables. `trials` has the points of all experiments.
    """

    seed: int
    ensembles: dict[str, Settings] = field(default_factory=dict)
    points: dict[str, Settings] = field(default_factory=dict)
    sweeps: dict[str, Settings] = field(default_factory=dict)
    figures: dict[str, Settings] = field(default_factory=dict)
    datasets: dict[str, Settings] = field(default_factory=dict)
    experiments: dict[str, Settings] = field(default_factory=dict)
    trials: dict[str, Settings] = field(default_factory=dict)
    style: Settings = field(default_factory=dict)
    sweep_styles: dict[str, Settings] = field(default_factory=dict)
    kept: dict[str, tuple[str, ...]] = field(default_factory=dict)
    captions: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    config: dict[str, Any] = field(default_factory=dict)

    def ensemble(self, name: str) -> Settings:
        """The settings of a named ensemble, or of a sweep's point."""
        return self.ensembles.get(name) or self.points[name]

    def tables(self, name: str) -> tuple[str, ...]:
        """The tables of an ensemble, a point or else a dataset."""
        return self.kept.get(name, MEASURED_TABLES)


def make_plan(layers: Sequence[Layer], *, absolute_paths: bool = False) -> Plan:
    """The plan, or an InputError that names every mistake."""
    layers = [layer.nested() for layer in layers]
    mistakes = Mistakes(layers)
    with spelled(as_key):
        checked = validated(merge(layers), mistakes)
    entries = {section: _entries(checked, section, mistakes) for section in SECTIONS}
    if checked.format_version != FORMAT_VERSION:
        mistakes.add(("format_version",), f" must be {FORMAT_VERSION}. Upgrade targetstate.")
    if checked.seed is None and ("seed",) not in mistakes.refused:
        mistakes.add(("seed",), " is missing. Add one, such as `seed: 1`.")
    plan = Plan(checked.seed, warnings=list(_idle_removals(mistakes)))
    plan.config = {section: {} for section in SECTIONS}
    plan.config |= {"format_version": FORMAT_VERSION, "seed": plan.seed, "user": checked.user or {}}
    plan.style = plan.config["style"] = checked.style or {}

    _add_ensembles(plan, entries, mistakes)
    _add_figures(plan, entries, mistakes)
    for name in entries["datasets"]:
        with mistakes.at("datasets", name, "path"):
            folder = origin(layers, ("datasets", name, "path")).folder
            dataset = (checked.datasets or {})[name]
            assert dataset is not None
            found = [one for path in dataset.paths for one in files_of(path, folder, plan.warnings)]
            paths = [str(path.absolute() if absolute_paths else path) for path in found]
            given = dataset.model_dump(mode="json", exclude_unset=True)
            plan.config["datasets"][name] = plan.datasets[name] = given | {"path": paths}
    mistakes.refuse()
    return plan


def _add_ensembles(plan: Plan, entries: dict[str, dict[str, Settings]], mistakes: Mistakes) -> None:
    # An ensemble's mistake would otherwise come back once for each that is like it.
    problems: dict[str, str] = {}
    for name, entry in entries["ensembles"].items():
        try:
            keys = ensembles.inherited(entry, entries["ensembles"])
            settings, plan.kept[name] = ensembles.complete(keys), ensembles.kept_tables(keys)
            like = {"like": entry["like"]} if "like" in entry else {}
            storage = {key: keys[key] for key in ensembles.STORAGE_KEYS if key in keys}
            plan.config["ensembles"][name] = like | settings | storage
            plan.ensembles[name] = ensembles.seeded(name, settings, plan.seed)
        except InputError as error:
            problems[name] = str(error)
            if entry.get("like") in (None, name) or problems.get(entry["like"]) != str(error):
                mistakes.add(("ensembles", name), f": {error}")
    for name, entry in entries["sweeps"].items():
        with mistakes.at("sweeps", name):
            if entry.get("like") not in problems:
                _add_sweep(plan, name, entry, entries["ensembles"], mistakes)
    _add_experiments(plan, entries, problems, mistakes)
    if (count := len(plan.ensembles) + len(plan.points)) > limits.MAX_ENSEMBLES:
        limit = f"past the limit of {limits.MAX_ENSEMBLES:,}. Build some in another folder."
        mistakes.add(("sweeps",), f" and ensembles add up to {count:,} ensembles, {limit}")


def _add_figures(plan: Plan, entries: dict[str, dict[str, Settings]], mistakes: Mistakes) -> None:
    # An ensemble that was refused stays known, and one hides a dataset of its name.
    known: dict[str, tuple[str, ...]] = dict.fromkeys(entries["datasets"], MEASURED_TABLES)
    known |= dict.fromkeys(entries["ensembles"], ALL_TABLES) | plan.kept
    try:
        styles.check_names(styles.merged(plan.style, {}), [*known], lists=False)
    except InputError as error:
        mistakes.add(("style",), f": {error}")
        plan.style = {}
    for name, sweep in plan.sweeps.items():
        with mistakes.at("sweeps", name, "style"):
            own = entries["sweeps"][name].get("style") or {}
            plan.sweep_styles[name] = figures.sweep_style(sweep, own, plan.style)
    colours: dict[str, int] = {}
    for name, entry in entries["figures"].items():
        with mistakes.at("figures", name):
            for kind, owner in (("sweep", "A sweep"), ("experiment", "An experiment")):
                if name.lower() in (f"{kind}_{one}".lower() for one in entries[f"{kind}s"]):
                    raise InputError(f"{owner} draws a figure of this name. Choose another.")
            if any(
                one in entries["sweeps"].keys() - plan.sweeps for one in figures.sweeps_in(entry)
            ):
                continue  # That sweep's mistake is already named.
            if ("figures", name) in mistakes.refused:
                figures.check_rows(figures.rows_of(entry, plan.sweeps), known)
                continue
            settings = figures.complete(entry, known, plan.style, plan.sweeps, plan.ensemble)
            plan.warnings += [
                f"The figure {name} shows the ensemble {one}. To show the dataset, rename it."
                for one in figures.names_in(settings["rows"])
                if one in entries["datasets"] and one in plan.kept
            ]
            # The curves of a sweep are no ensembles, and take no colours from them.
            rows = [] if entry.get("sweep") else settings["rows"]
            settings["colours"] = figures.assign_colours(rows, colours)
            plan.figures[name], plan.captions[name] = settings, entry.get("caption") or ""
            plan.config["figures"][name] = entry


def _entries(
    checked: schema.Configuration, section: str, mistakes: Mistakes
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
        refused = mistakes.refused.get((section, name))
        if refused and section in WITH_LAWS:
            entries[name] |= ensembles.stand_ins(refused)
    return entries


def _add_experiments(
    plan: Plan,
    entries: dict[str, dict[str, Settings]],
    refused: Collection[str],
    mistakes: Mistakes,
) -> None:
    """Those that are like a `refused` ensemble would only repeat its mistake."""
    own = {name: experiments.plain(entry) for name, entry in entries["experiments"].items()}
    named = {name: experiments.lendable(one) for name, one in own.items()} | entries["ensembles"]
    for name, entry in own.items():
        with mistakes.at(*(where := ("experiments", name))):
            if entry.get("like") in refused or not (
                found := keys_and_axes(where, entry, named, mistakes)
            ):
                continue
            keys, axes = found
            plan.experiments[name] = experiments.planned(name, keys, axes, plan.seed)
            plan.trials |= {point["name"]: point for point in plan.experiments[name]["points"]}
            shown = {key: keys[key] for key in sorted(keys.keys() - ensembles.STORAGE_KEYS)}
            plan.config["experiments"][name] = shown | {"vary": axes}


def _add_sweep(
    plan: Plan, name: str, entry: Settings, named: dict[str, Settings], mistakes: Mistakes
) -> None:
    if not (varied := keys_and_axes(("sweeps", name), entry, named, mistakes)):
        return
    keys, axes = varied
    points, tables = sweeps.points(keys, axes), ensembles.kept_tables(keys)
    for point, settings in points:
        plan.points[point] = ensembles.seeded(point, settings, plan.seed)
        # Sweeps may share a point.
        plan.kept[point] = max(plan.kept.get(point, ()), tables, key=len)
    plan.sweeps[name] = {"name": name, "seed": plan.seed, "axes": [*map(list, axes.items())]}
    plan.sweeps[name]["points"] = [point for point, _ in points]
    if not keys.get("simulate", True):
        plan.sweeps[name]["simulate"] = False
    own = {"style": entry["style"]} if entry.get("style") else {}
    plan.config["sweeps"][name] = dict(sorted(keys.items())) | {"vary": axes} | own


def _idle_removals(mistakes: Mistakes) -> Iterator[str]:
    """An overlay's null for an entry that never existed is harmless, but may be a misspelling."""
    for section in SECTIONS:
        known: dict[str, None] = {}
        for index, layer in enumerate(mistakes.layers):
            entries = layer.settings.get(section)
            for name, entry in entries.items() if isinstance(entries, dict) else ():
                if index and entry is None and name not in known:
                    yield mistakes.describe(
                        (section, name), " is null, but there is none to remove."
                    )
                known[name] = None
