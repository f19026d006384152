"""Small points of sweeps, shared out among jobs.

A job costs most of a second before any work, and a small point takes a tenth of one. So one job
computes many. Points that are out of date never share a batch with those that are not, so
extending a sweep computes only its new points.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from targetstate.pipeline import effort, wiring
from targetstate.pipeline.config.plan import Plan
from targetstate.pipeline.records import Recipe, ResultRecords

# A batch takes about this many CPU seconds. A point that takes more has jobs of its own.
_SECONDS = 8
# Snakemake looks for a file among a rule's outputs one by one.
_MOST_POINTS = 40


class PointBatch(NamedTuple):
    """The rule `name` makes the tables of these points, each by its recipe."""

    name: str
    points: list[str]
    recipes: list[Recipe]

    @property
    def tables(self) -> list[str]:
        return [table for recipe in self.recipes for table in recipe.output.values()]

    def minutes(self, _wildcards: object) -> int:
        return effort.batch_minutes([recipe.params["settings"] for recipe in self.recipes])

    @property
    def log(self) -> str:
        """Named after the points, since the rule's name may mean others in the next run."""
        digest = hashlib.sha256(" ".join(self.tables).encode()).hexdigest()
        return f"logs/batch/{digest[:12]}.log"


def share_out(plan: Plan, code: str, records: ResultRecords) -> list[PointBatch]:
    """The batches of all small points. `code` is the fingerprint of their script."""
    readers = _readers(plan)
    recipes, seconds, alike = {}, {}, defaultdict(list)
    for point, settings in plan.points.items():
        tables = {table: wiring.table_path(point, table) for table in plan.kept[point]}
        recipe = Recipe(code, {"settings": settings}, {}, tables, f"logs/lean/{point}.log")
        is_current = records.change(recipe) is None
        is_whole = all(records.path(table).exists() for table in tables.values())
        is_done = is_current and is_whole
        seconds[point] = 0.0 if is_done else effort.seconds_in_batch(settings, "paths" in tables)
        if seconds[point] <= _SECONDS and not effort.needs_threads(settings):
            recipes[point] = recipe
            alike[is_current, is_whole, *readers[point]].append(point)
    shares = [share for points in alike.values() for share in _shares(points, seconds)]
    return [
        PointBatch(f"batch_{number}", share, [recipes[point] for point in share])
        for number, share in enumerate(shares, 1)
    ]


def _readers(plan: Plan) -> dict[str, list[str]]:
    """The sweeps and figures that read each point. Asking for one of them computes no other."""
    readers = defaultdict(list)
    for name, sweep in plan.sweeps.items():
        for point in dict.fromkeys(sweep["points"]):
            readers[point].append(f"sweep_{name}")
    for name, figure in plan.figures.items():
        for point in wiring.shown(figure):
            readers[point].append(name)
    return readers


def _shares(points: list[str], seconds: dict[str, float]) -> Iterator[list[str]]:
    share: list[str] = []
    for point in points:
        is_full = sum(seconds[member] for member in [*share, point]) > _SECONDS
        if is_full or len(share) == _MOST_POINTS:
            yield share
            share = []
        share.append(point)
    yield share
