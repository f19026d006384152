"""The plan of a build: every entry of the configuration, filled in and checked.

`make_plan` merges the layers, checks each key by itself with the models of schema.py, and then lets
the module of each section work out its entries.
"""

import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from targetstate import limits
from targetstate.errors import InputError
from targetstate.estimation.stored import ALL_TABLES, LEAN_TABLES, MEASURED_TABLES
from targetstate.keys import flattened, split_key
from targetstate.paper.sweep_values import PARTS
from targetstate.pipeline.config import ensembles, experiments, figures, styles, sweeps
from targetstate.pipeline.config.ensembles import Settings
from targetstate.pipeline.config.layers import WITH_LAWS, Layer, merge, origin
from targetstate.pipeline.config.schema import (
    ENTRY_NAME,
    SECTIONS,
    Configuration,
    Mistakes,
    validated,
)
from targetstate.pipeline.config.shown import check_rows, is_sweep, names_in, rows_of, sweeps_in
from targetstate.pipeline.config.sweep_figures import sweep_style
from targetstate.pipeline.files import FORMAT_VERSION
from targetstate.plotting.kinds import parts_of
from targetstate.spelling import as_key, spelled
from targetstate.tracks.paths import files_in

# By section and name, the keys that each entry sets.
Entries = dict[str, dict[str, Settings]]


@dataclass
class Plan:
    """What to build: by name, the plain settings that each job gets.

    `config` is the configuration itself, checked, with every `like` resolved. `style` is that for
    all figures, and `sweep_styles` that of each sweep's own figure. `trials` has the points of all
    experiments. `kept` has the names of the tables of each ensemble and point. The points that are
    `on_request` lack the two tables of paths only because that is a sweep's default.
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
    on_request: set[str] = field(default_factory=set)
    captions: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    config: dict[str, Any] = field(default_factory=dict)

    def ensemble(self, name: str) -> Settings:
        """The settings of a named ensemble, or of a sweep's point."""
        return self.ensembles.get(name) or self.points[name]

    def tables(self, name: str) -> tuple[str, ...]:
        """The tables of an ensemble, a point or else a dataset."""
        return self.kept.get(name, MEASURED_TABLES)


def make_plan(layers: Sequence[Layer]) -> Plan:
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
    plan = Plan(checked.seed or 0, warnings=list(_idle_removals(mistakes)))
    plan.config = {section: {} for section in SECTIONS}
    plan.config |= {"format_version": FORMAT_VERSION, "seed": plan.seed, "user": checked.user or {}}
    plan.style = plan.config["style"] = dict(checked.style or {})

    refused = _add_ensembles(plan, entries["ensembles"], mistakes)
    _add_sweeps(plan, entries, refused, mistakes)
    _add_experiments(plan, entries, refused, mistakes)
    _add_figures(plan, entries, mistakes)
    for name, dataset in (checked.datasets or {}).items():
        if dataset is None:
            continue
        given = dataset.model_dump(mode="json", exclude_unset=True)
        plan.config["datasets"][name] = plan.datasets[name] = given
        for key in ("path", "predict") if dataset.predict else ("path",):
            with mistakes.at("datasets", name, key):
                paths = dataset.paths if key == "path" else dataset.new_paths
                _add_files(plan, name, key, paths, origin(layers, ("datasets", name, key)).folder)
    mistakes.refuse()
    return plan


def _entries(checked: Configuration, section: str, mistakes: Mistakes) -> dict[str, Settings]:
    """The keys that are set in each entry of a section. The entries' names become file names."""
    entries = {}
    by_lower_case: dict[str, str] = {}
    for name, entry in (getattr(checked, section) or {}).items():
        if entry is None:
            continue
        if not re.fullmatch(ENTRY_NAME, name) or name.endswith(".") or ".." in name:
            rule = "Use a letter or digit, then up to 99 of those, _, - or single inner dots."
            mistakes.add((section, name), f" is not a safe file name. {rule}")
        elif (twin := by_lower_case.setdefault(name.lower(), name)) != name:
            mistakes.add(
                (section, name), f" is the same file as {twin} on some systems. Rename one."
            )
        entries[name] = entry.given()
        refused = mistakes.refused.get((section, name))
        if refused and section in WITH_LAWS:
            entries[name] |= ensembles.stand_ins(refused)
    return entries


def _idle_removals(mistakes: Mistakes) -> Iterator[str]:
    """An overlay's null for an entry that never existed is harmless, but may be a misspelling."""
    for section in SECTIONS:
        known: set[str] = set()
        for index, layer in enumerate(mistakes.layers):
            entries = layer.settings.get(section)
            for name, entry in entries.items() if isinstance(entries, dict) else ():
                if index > 0 and entry is None and name not in known:
                    yield mistakes.describe(
                        (section, name), " is null, but there is none to remove."
                    )
                known.add(name)


def _add_ensembles(plan: Plan, entries: dict[str, Settings], mistakes: Mistakes) -> Collection[str]:
    """Returns the names of those that are refused. What is like them would repeat their mistake."""
    problems: dict[str, str] = {}
    for name, entry in entries.items():
        try:
            keys = ensembles.inherited(entry, entries)
            settings = ensembles.complete(keys)
        except InputError as error:
            if problems.get(entry.get("like", name)) != str(error):
                mistakes.add(("ensembles", name), f": {error}")
            problems[name] = str(error)
            continue
        plan.ensembles[name] = ensembles.seeded(name, settings, plan.seed)
        plan.kept[name] = ensembles.kept_tables(keys)
        like = {"like": entry["like"]} if "like" in entry else {}
        storage = {key: keys[key] for key in ensembles.STORAGE_KEYS if key in keys}
        plan.config["ensembles"][name] = like | settings | storage
    return problems.keys()


def _add_sweeps(plan: Plan, entries: Entries, refused: Collection[str], mistakes: Mistakes) -> None:
    for name, entry in entries["sweeps"].items():
        with mistakes.at("sweeps", name):
            if entry.get("like") not in refused:
                _add_sweep(plan, name, entry, entries["ensembles"], mistakes)
    plan.on_request = {point for point in plan.on_request if plan.kept[point] == LEAN_TABLES}
    if (count := len(plan.ensembles) + len(plan.points)) > limits.MAX_ENSEMBLES:
        limit = f"past the limit of {limits.MAX_ENSEMBLES:,}. Build some in another folder."
        mistakes.add(("sweeps",), f" and ensembles add up to {count:,} ensembles, {limit}")


def _add_sweep(
    plan: Plan, name: str, entry: Settings, named: dict[str, Settings], mistakes: Mistakes
) -> None:
    if (axes := _axes(("sweeps", name), entry, ensembles.EnsembleKeys, mistakes)) is None:
        return
    keys = _fixed_keys(entry, named, axes)
    if ensembles.INCOMPLETE in keys and not axes:
        ensembles.complete(keys)  # What was refused may be the only axis.
        return
    if ensembles.INCOMPLETE in keys and _compound_axes(entry):
        return  # What was refused may be the distribution that an axis reaches into.
    points = sweeps.points(keys, axes)
    tables = ensembles.kept_tables({"keep_paths": False} | keys)
    for point, settings in points:
        plan.points[point] = ensembles.seeded(point, settings, plan.seed)
        # Sweeps may share a point, which then has the tables that any of them keeps.
        plan.kept[point] = max(plan.kept.get(point, ()), tables, key=len)
        if tables == LEAN_TABLES and "keep_paths" not in keys:
            plan.on_request.add(point)
    plan.sweeps[name] = {"name": name, "seed": plan.seed, "axes": [*map(list, axes.items())]}
    plan.sweeps[name]["points"] = [point for point, _ in points]
    if not keys.get("simulate", True):
        plan.sweeps[name]["simulate"] = False
    own = {"style": entry["style"]} if entry.get("style") else {}
    plan.config["sweeps"][name] = dict(sorted(keys.items())) | {"vary": axes} | own


def _add_experiments(
    plan: Plan, entries: Entries, refused: Collection[str], mistakes: Mistakes
) -> None:
    named = {name: experiments.lendable(entry) for name, entry in entries["experiments"].items()}
    named |= entries["ensembles"]
    for name, entry in entries["experiments"].items():
        with mistakes.at("experiments", name):
            if entry.get("like") not in refused:
                _add_experiment(plan, name, entry, named, mistakes)


def _add_experiment(
    plan: Plan, name: str, entry: Settings, named: dict[str, Settings], mistakes: Mistakes
) -> None:
    if (axes := _axes(("experiments", name), entry, experiments.VariableKeys, mistakes)) is None:
        return
    keys = _fixed_keys(entry, named, axes)
    if ensembles.INCOMPLETE in keys:
        return
    plan.experiments[name] = experiments.planned(name, keys, axes, plan.seed)
    plan.trials |= {point["name"]: point for point in plan.experiments[name]["points"]}
    shown = {key: keys[key] for key in sorted(keys.keys() - ensembles.STORAGE_KEYS)}
    plan.config["experiments"][name] = shown | {"vary": axes}


def _axes(
    where: tuple[str, str], entry: Settings, variable: sweeps.Variable, mistakes: Mistakes
) -> dict[str, list[Any]] | None:
    """A sweep's or an experiment's axes in their order, or None if one of them has a mistake."""
    axes = flattened(dict(entry.get("vary") or ()))
    if joint := next((axis for axis in axes if "," in axis), None):
        raise InputError(
            f"vary has {joint} under parameters. Keys that move together stand directly under "
            'vary, as in "parameters.r, parameters.K".'
        )
    earlier, of_versus = len(mistakes.found), {}
    for axis, given in _compound_axes(entry).items():
        with mistakes.at(*where, "vary", axis):
            if where[0] == "experiments" and axis.startswith(experiments.VERSUS):
                of_versus[axis] = experiments.read_versus_axis(axis, given)
            else:
                axes[axis] = sweeps.read_compound_axis(axis, given, variable)
    if len(mistakes.found) > earlier:
        return None
    return sweeps.in_order(axes, variable) | dict(sorted(of_versus.items()))


def _compound_axes(entry: Settings) -> dict[str, Any]:
    """The axes that the model of `vary` could not check, as they are given."""
    if (vary := entry.get("vary")) is None:
        return {}
    # One that reaches into a parameter's distribution has been taken for a parameter of its own.
    nested = {axis: given for axis, given in flattened(dict(vary)).items() if split_key(axis)[1]}
    return vary.compound | nested


def _fixed_keys(entry: Settings, named: dict[str, Settings], axes: sweeps.AxisValues) -> Settings:
    return ensembles.inherited(entry | {"vary": None, "style": None}, named, sweeps.roots(axes))


def _add_figures(plan: Plan, entries: Entries, mistakes: Mistakes) -> None:
    # An ensemble that was refused stays known, and one hides a dataset of its name.
    known: dict[str, tuple[str, ...]] = dict.fromkeys(entries["datasets"], MEASURED_TABLES)
    known |= dict.fromkeys(entries["ensembles"], ALL_TABLES) | plan.kept
    known |= dict.fromkeys(plan.on_request, ALL_TABLES)
    try:
        styles.check_names(styles.merged(plan.style, {}), [*known], lists=False)
    except InputError as error:
        mistakes.add(("style",), f": {error}")
        plan.style = {}
    for name, sweep in plan.sweeps.items():
        with mistakes.at("sweeps", name, "style"):
            own = entries["sweeps"][name].get("style") or {}
            plan.sweep_styles[name] = sweep_style(sweep, own, plan.style)
    owners = {f"sweep_{name}".lower(): "A sweep" for name in entries["sweeps"]}
    owners |= {f"experiment_{name}".lower(): "An experiment" for name in entries["experiments"]}
    refused_sweeps = entries["sweeps"].keys() - plan.sweeps
    drawable = figures.Drawable(known, plan.sweeps, plan.ensemble)
    for name, entry in entries["figures"].items():
        with mistakes.at("figures", name):
            if owner := owners.get(name.lower()):
                raise InputError(f"{owner} draws a figure of this name. Choose another.")
            if refused_sweeps.intersection(sweeps_in(entry)):
                continue  # That sweep's mistake is already named.
            if ("figures", name) in mistakes.refused:
                check_rows(rows_of(entry, plan.sweeps), known)
                continue
            settings = figures.complete(entry, drawable, plan.style)
            plan.warnings += [
                f"The figure {name} shows the ensemble {shown}. To show the dataset, rename it."
                for shown in names_in(settings["rows"])
                if shown in entries["datasets"] and shown in plan.kept
            ]
            plan.figures[name], plan.captions[name] = settings, entry.get("caption") or ""
            plan.config["figures"][name] = entry
            for part in parts_of(settings):
                _keep_paths_for(part, plan)


def _keep_paths_for(figure: Mapping[str, Any], plan: Plan) -> None:
    """A figure that reads the paths of points is a request for them."""
    options, tables = figure["options"], figures.KINDS[figure["kind"]].tables
    # A map may have thousands of points, so it asks for none.
    has_parts = is_sweep(figure) and options["y"] in PARTS and options["show"] != ["map"]
    if has_parts or any(table not in LEAN_TABLES for table in tables):
        for point in plan.on_request.intersection(names_in(figure["rows"])):
            plan.kept[point] = ALL_TABLES
            plan.on_request.remove(point)


def _add_files(plan: Plan, name: str, key: str, paths: list[Path], folder: Path) -> None:
    files = [file for path in paths for file in _files_at(path, folder, plan.warnings)]
    plan.datasets[name][key] = [str(file) for file in files]


def _files_at(path: Path, folder: Path, warnings: list[str]) -> list[Path]:
    """A file, or a folder's: beside the configuration that names it, or in the working folder."""
    places = list(dict.fromkeys([(folder / path).absolute(), path.absolute()]))
    for place in places:
        found = place.relative_to(Path.cwd()) if place.is_relative_to(Path.cwd()) else place
        if os.path.isfile(place):  # noqa: PTH113 (Path.is_file can raise)
            files = [found]
        elif os.path.isdir(place):  # noqa: PTH112
            files, notes = files_in(found)
            warnings += notes
        else:
            continue
        for file in files:
            if re.search(r"\{.*\}|<.*>", str(file)):
                raise InputError(
                    f"Snakemake would take the brackets in {file} for a variable. "
                    "Rename it, or use `targetstate analyze`."
                )
        return files
    raise InputError(f"There is no file {' or '.join(map(str, places))}. Correct the path.")
