"""What a kind of figure declares, and what it is given to draw."""

import math
import sys
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema

from targetstate.arrays import Columns, FloatArray
from targetstate.errors import InputError
from targetstate.estimation.curves import EnsembleCurves, MomentCurves, nearest
from targetstate.estimation.stored import MOMENT_TABLES, StoredEnsemble
from targetstate.paper.sweep_values import time_of
from targetstate.plotting.style import Look, Style, by_names, looks, most_tau_points

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Result = TypeVar("Result")

# By the option `theory`, the theories that are drawn.
THEORY_CHOICES = {"exact": ["exact"], "paper": ["paper"], "both": ["paper", "exact"], "none": []}


@dataclass(frozen=True, eq=False)
class Content:
    """One entry of `figures:` or one of its panels, with its data.

    `rows` holds the ensembles as they are listed. `colours` has each one's place in the palette,
    by name. `options` has a value for each option of the kind, and `shared` each shared table.
    `style` has its labels and colours by name. Labels tell an ensemble from its `peers`, which by
    default are the others that are shown.
    """

    rows: list[list[StoredEnsemble]]
    colours: Mapping[str, int]
    options: Mapping[str, Any]
    shared: Mapping[str, Columns]
    style: Style = field(default_factory=dict)
    peers: Sequence[StoredEnsemble] = ()
    results: dict[Hashable, Any] = field(default_factory=dict)

    @classmethod
    def planned(
        cls,
        settings: Mapping[str, Any],
        ensembles: Mapping[str, StoredEnsemble],
        shared: Mapping[str, Columns],
    ) -> "Content":
        """From the settings of a figure, or of a part, in the plan."""
        rows = [[ensembles[name] for name in row] for row in settings["rows"]]
        names = dict.fromkeys(name for row in settings["rows"] for name in row)
        style = by_names(settings.get("style", {}), [*names])
        peers = [ensembles[name] for name in settings.get("peers", ())]
        return cls(rows, settings["colours"], settings["options"], shared, style, peers)

    @property
    def ensembles(self) -> list[StoredEnsemble]:
        """Each ensemble once."""
        return list(dict.fromkeys(ensemble for row in self.rows for ensemble in row))

    @property
    def show(self) -> str:
        """What a single panel shows."""
        return self.options["show"][0]

    def of(
        self, row: Sequence[StoredEnsemble], among: Sequence[StoredEnsemble] = (), **options: Any
    ) -> "Content":
        """That of one panel, which shows this `row`."""
        return replace(self, rows=[[*row]], peers=among, options={**self.options, **options})

    def once(self, compute: Callable[..., Result], *arguments: Hashable) -> Result:
        """A result that the panels of a figure share."""
        if (key := (compute, *arguments)) not in self.results:
            self.results[key] = compute(*arguments)
        return self.results[key]

    def curves(self) -> dict[str, EnsembleCurves]:
        """By name, each ensemble's simulation and theories, at as many tau as a panel resolves."""
        cuts = tuple(cut for cut in self.options.get("cuts") or () if not isinstance(cut, str))
        most = most_tau_points(self.style)
        return {each.name: self.once(_resolved, each, most, cuts) for each in self.ensembles}

    def looks(self) -> dict[str, Look]:
        """By name, each ensemble's colour and marker. That of measured tracks is filled."""
        found = looks(self.colours, self.style)
        for ensemble in self.ensembles:
            if ensemble.is_measured:
                found[ensemble.name]["mfc"] = found[ensemble.name]["color"]
        return found

    def theories(self, default: Sequence[str]) -> Sequence[str]:
        """Those that the options ask for."""
        return THEORY_CHOICES.get(self.options.get("theory") or "", default)


def _resolved(ensemble: StoredEnsemble, most: float, cuts: Collection[float]) -> EnsembleCurves:
    return ensemble.curves().without_sparse_tau().thinned(most, cuts)


def joined_groups(members: Sequence[Collection[Hashable]]) -> list[list[int]]:
    """The places of the collections, in groups that a chain of shared members joins."""
    groups: list[list[int]] = []
    for place, own in enumerate(members):
        linked = [group for group in groups if any({*own} & {*members[x]} for x in group)]
        groups = [group for group in groups if group not in linked]
        groups.append(sorted([place, *(other for group in linked for other in group)]))
    return sorted(groups)


@dataclass(frozen=True)
class FigureOption:
    """A key of the figure's entry: its type as pydantic reads it, its default, and its meaning.

    If there are `choices`, its value or each of its values must be among them.
    """

    type: Any
    default: Any
    help: str
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class FigureKind:
    """What a module in `plotting/kinds/` declares as `KIND`. The module's name is the kind's.

    draw: Makes the figure. It runs in the shared style. By default the figure is one `panel`.
    tables: Those that it reads of each ensemble. A kind that has none shows no ensembles.
    options: Its own keys in the configuration.
    how_to_read: A sentence that follows the caption in the workflow's report.
    panel: Draws on a `Panel` what a `Content` has, as a part of a composite or on the user's axes.
    of_one: The entries of `show` whose panel holds only one ensemble.
    has_rows: Whether `ensembles` may be a list of lists.
    shared: Other tables that it reads, each results/NAME.parquet.
    checks_paper: Whether its figures belong to the target `claims`.
    draws_theory_alone: Whether it can show an ensemble that has only the tables of theory.
    draws_datasets: Whether it can show measured tracks.
    of_datasets: Further tables that it reads of those.
    complete: From the rows of names and the options, to the options as `draw` gets them. It
        raises an InputError if they do not suit each other.
    check: Raises an InputError if the settings of a row's ensembles do not suit the options.
    """

    draw: Callable[[Content], "Figure"] | None = None
    tables: tuple[str, ...] = MOMENT_TABLES
    options: Mapping[str, FigureOption] = field(default_factory=dict)
    how_to_read: str = ""
    panel: Callable[[Any, Content], None] | None = None
    of_one: tuple[str, ...] = ()
    has_rows: bool = False
    shared: tuple[str, ...] = ()
    checks_paper: bool = False
    draws_theory_alone: bool = False
    draws_datasets: bool = False
    of_datasets: tuple[str, ...] = ()
    complete: Callable[[list[list[str]], dict[str, Any]], dict[str, Any]] | None = None
    check: Callable[[list[dict[str, Any]], Mapping[str, Any]], None] | None = None

    def tables_of(self, is_measured: bool) -> tuple[str, ...]:
        return (*self.of_datasets, *self.tables) if is_measured else self.tables


def cut_times(given: Any) -> list[float | str]:
    """One time or several. Each is a number, or a share of the longest tau such as "20%"."""
    times = given if isinstance(given, list | tuple) and given else [given]
    return list(dict.fromkeys(map(_cut_time, times)))


def _cut_time(given: Any) -> float | str:
    text = str(given).strip()
    is_share = text.endswith("%")
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        number = math.nan
    if not 0 < number <= (100 if is_share else sys.float_info.max):
        raise InputError(f"{given} is not a time. Use a number above 0, or a share such as 20%.")
    return f"{number:g}%" if is_share else number


def nearest_points(times: Sequence[float | str], tau: FloatArray) -> list[int | None]:
    """Where each of the `cut_times` lies among the ascending `tau`, or None if it is outside."""
    if not len(tau):
        return [None] * len(times)
    first, last = tau[0], tau[-1]
    return [
        nearest(tau, time) if first / 2 <= time <= last * (1 + 1e-9) else None
        for time in (time_of(given, last, earliest=first) for given in times)
    ]


def common_time(given: float | str, grids: Sequence[FloatArray], reach: float) -> float:
    """One of the `cut_times`. A share is of the `reach`, and moves to a tau of the coarsest grid.

    So all are shown at the very same time if that grid is among the others.
    """
    if not isinstance(given, str):
        return given
    time = time_of(given, reach)
    near = [float(tau[nearest(tau, time)]) for tau in grids if len(tau) and tau[0] / 2 <= time]
    within = [tau for tau in near if tau <= reach * (1 + 1e-9)]
    return max(within, key=lambda tau: abs(tau - time), default=time)


def reached_by(share: float, curves: MomentCurves) -> FloatArray:
    """The tau up to the last at which this share of the paths is present, or else all."""
    present = np.flatnonzero(curves.survival >= share * np.fmax.reduce(curves.survival, initial=0))
    return curves.tau[: present[-1] + 1 if len(present) else None]


_TIME = {"type": ["number", "string"]}
# The type of an option that holds `cut_times`.
TIMES: Any = Annotated[
    Any,
    PlainValidator(cut_times),
    WithJsonSchema({"anyOf": [_TIME, {"type": "array", "items": _TIME}]}),
]
# The type of an option that holds one word or a list of them.
WORDS: Any = Annotated[
    list[str],
    Field(min_length=1),
    BeforeValidator(
        lambda given: [given] if isinstance(given, str) else given,
        json_schema_input_type=str | list[str],
    ),
]
