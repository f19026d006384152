"""Which rules make an ensemble's tables, given its keys `simulate` and `keep_paths`."""

from targetstate.estimation.stored import ALL_TABLES, LEAN_TABLES, THEORY_TABLES
from targetstate.pipeline.config.plan import Plan
from targetstate.pipeline.wiring import one_of

_KEYS = {LEAN_TABLES: "keep_paths: false", THEORY_TABLES: "simulate: false"}


def keeping(plan: Plan, *choices: tuple[str, ...]) -> str:
    """A wildcard constraint for the ensembles and points that keep one of these sets of tables."""
    return one_of(name for name, tables in plan.kept.items() if tables in choices)


def absent(plan: Plan) -> str:
    """A wildcard constraint for each ENSEMBLE/TABLE that is not kept."""
    return "|".join(
        f"(?:{keeping(plan, tables)})/(?:{one_of(one for one in ALL_TABLES if one not in tables)})"
        for tables in _KEYS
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
