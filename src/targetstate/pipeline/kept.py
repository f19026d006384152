"""Which rules make an ensemble's tables, given its keys `simulate` and `keep_paths`."""

from pathlib import Path

from targetstate.estimation.stored import ALL_TABLES, LEAN_TABLES, THEORY_TABLES
from targetstate.pipeline.config.plan import Plan
from targetstate.pipeline.wiring import one_of, tables
from targetstate.wording import counted

_KEYS = {LEAN_TABLES: "keep_paths: false", THEORY_TABLES: "simulate: false"}


def keeping(plan: Plan, *choices: tuple[str, ...]) -> str:
    """A wildcard constraint for the ensembles and points that keep one of these sets of tables."""
    return one_of(name for name, kept in plan.kept.items() if kept in choices)


def absent(plan: Plan) -> str:
    """A wildcard constraint for each ENSEMBLE/TABLE that is not kept."""
    return "|".join(
        f"(?:{keeping(plan, kept)})/(?:{one_of(one for one in ALL_TABLES if one not in kept)})"
        for kept in _KEYS
    )


def refusal(plan: Plan, wanted: str) -> str:
    """Why there is no such ENSEMBLE/TABLE, and how to get it."""
    name, table = wanted.split("/")
    cure = "keep_paths: true"
    if plan.kept[name] == THEORY_TABLES:
        cure = "simulate: true" + f" and {cure}" * (table not in LEAN_TABLES)
    sweeps = [sweep for sweep, settings in plan.sweeps.items() if name in settings["points"]]
    where = f"ensembles.{name}" if name in plan.ensembles else f"sweeps.{sweeps[0]}"
    return (
        f"{name} has no {table}.parquet, because of {_KEYS[plan.kept[name]]}. "
        f"To have it made, set {cure} in {where}."
    )


def leftovers(plan: Plan) -> list[str]:
    """A warning, if an earlier build left tables that are not kept. Deleting is up to the user."""
    found = [
        path
        for name, kept in plan.kept.items()
        for path in map(Path, tables([name], [one for one in ALL_TABLES if one not in kept]))
        if path.is_file()
    ]
    if not found:
        return []
    megabytes = sum(path.stat().st_size for path in found) / 1e6
    keys = " or ".join(sorted({_KEYS[plan.kept[path.parent.name]] for path in found}))
    return [
        f"An earlier build left {counted(len(found), 'table')} ({megabytes:,.1f} MB) in ensembles "
        f"with {keys}, such as {found[0]}. Such tables are neither read nor kept up to date, and "
        "you can delete them."
    ]
