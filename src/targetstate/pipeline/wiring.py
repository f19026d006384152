"""Which files and which ensembles each rule has, so that the rules hold no logic themselves."""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import cache
from typing import Any

from targetstate.errors import InputError
from targetstate.estimation.stored import ALL_TABLES, LEAN_TABLES, MOMENT_TABLES, THEORY_TABLES
from targetstate.keys import grid, written
from targetstate.paper.sweep_values import LIFETIMES, PARTS
from targetstate.pipeline import effort
from targetstate.pipeline.config.figures import KINDS, shared_names
from targetstate.pipeline.config.layers import Layer, read_layer
from targetstate.pipeline.config.plan import Plan, make_plan
from targetstate.pipeline.config.shown import is_sweep, names_in
from targetstate.pipeline.project import ROOT
from targetstate.plotting.kinds import parts_of

PAPER_FIGURES = [f"fig{part}{number}" for part in ("", "S") for number in range(1, 6)]


def one_of(names: Iterable[str]) -> str:
    """A wildcard constraint that admits these names only."""
    return "|".join(map(re.escape, names)) or "(?!)"


def keeping_any_of(plan: Plan, *choices: tuple[str, ...], without: Collection[str] = ()) -> str:
    """A wildcard constraint for the ensembles and points that keep one of these sets of tables."""
    names = (name for name, kept in plan.kept.items() if kept in choices)
    return one_of(name for name in names if name not in without)


def table_path(ensemble: str, table: str) -> str:
    return f"results/ensembles/{ensemble}/{table}.parquet"


def tables(ensembles: Iterable[str], names: Iterable[str]) -> list[str]:
    return [table_path(ensemble, name) for ensemble in ensembles for name in names]


def existing(plan: Plan, owners: Iterable[str], names: Collection[str]) -> list[str]:
    """Of these tables, those that each ensemble or dataset has."""
    return [
        f"results/{'ensembles' if owner in plan.kept else 'datasets'}/{owner}/{name}.parquet"
        for owner in owners
        for name in names
        if name in plan.tables(owner)
    ]


def simulated(plan: Plan) -> dict[str, dict[str, Any]]:
    """The named ensembles, without those that have `simulate: false`."""
    return {name: plan.ensembles[name] for name in plan.ensembles if "moments" in plan.kept[name]}


def why_not_simulated(plan: Plan, name: str) -> str | None:
    """Why an ensemble or a point gets no paths, if it gets none, and what to do."""
    what, where = f"The ensemble {name}", f"ensembles.{name}"
    for sweep, settings in plan.sweeps.items() if name in plan.points else ():
        if name in settings["points"]:
            values = grid(settings["axes"])[settings["points"].index(name)]
            what, where = f"The point {written(values)} of the sweep {sweep}", f"sweeps.{sweep}"
    if plan.kept[name] == THEORY_TABLES:
        return f"{what} has only its theory. For its paths, set simulate: true in {where}."
    if (reason := effort.refusal(plan.ensemble(name))) is None:
        return None
    cure = f"set `simulate: false` in {where}"
    if plan.kept[name] == ALL_TABLES:
        table = table_path(name, "theory_moments")
        cure = f"run `snakemake {table}` with the same options, or {cure}"
    return f"{what} is not simulated. {reason} For the theory alone, {cure}."


def sweep_tables(
    sweep: Mapping[str, Any], points: Iterable[str] | None = None, with_lifetimes: bool = True
) -> list[str]:
    """A sweep of theory alone stays so, even where another sweep simulates the same point."""
    simulated = LEAN_TABLES if with_lifetimes else MOMENT_TABLES
    names = simulated if sweep.get("simulate", True) else THEORY_TABLES
    return tables(dict.fromkeys(points or sweep["points"]), names)


def figure_files(names: Iterable[str]) -> list[str]:
    return [f"figures/{name}.{suffix}" for name in names for suffix in ("pdf", "png")]


def check_figures(plan: Plan) -> list[str]:
    """The figures that check the paper."""
    return [name for name, figure in plan.figures.items() if KINDS[figure["kind"]].checks_paper]


def shown(figure: Mapping[str, Any]) -> list[str]:
    """The ensembles in a figure."""
    return names_in(figure["rows"])


def figure_tables(plan: Plan, name: str) -> list[str]:
    found = []
    for part in parts_of(plan.figures[name]):
        options, kind = part["options"], KINDS[part["kind"]]
        if is_sweep(part):
            if options["y"] in PARTS and options["simulate"]:
                found += existing(plan, shown(part), ["paths", "aligned"])
            sweep = plan.sweeps[options["sweep"]]
            found += sweep_tables(sweep, shown(part), options["y"] in LIFETIMES)
            continue
        for owner in shown(part):
            found += existing(plan, [owner], kind.tables_of(is_measured=owner not in plan.kept))
    return [*dict.fromkeys(found)]


def sweeps_shown_whole(plan: Plan, name: str) -> list[str]:
    """Their tables cost no further point, and tell `ts.plot` which points a sweep has now."""
    parts = [part for part in parts_of(plan.figures[name]) if is_sweep(part)]
    sweeps = [(part["options"]["sweep"], {*shown(part)}) for part in parts]
    whole = [sweep for sweep, points in sweeps if points == {*plan.sweeps[sweep]["points"]}]
    return [f"results/sweeps/{sweep}.parquet" for sweep in dict.fromkeys(whole)]


def shared_tables(figure: Mapping[str, Any]) -> list[str]:
    return [f"results/{name}.parquet" for name in shared_names(figure)]


def default_ensembles() -> dict[str, dict[str, Any]]:
    """Those of the packaged configuration. In a checkout, edits may have left it incomplete."""
    try:
        return make_plan([read_layer(ROOT / "config.yaml")]).ensembles
    except InputError:
        return {}


@cache
def calibration(seed: int) -> Plan:
    """The experiments of the calibration study, with a build's seed."""
    return make_plan([read_layer(ROOT / "workflow/calibration.yaml"), Layer.of("", {"seed": seed})])
