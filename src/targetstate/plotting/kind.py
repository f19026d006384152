"""What a kind of figure declares, and what it is given to draw."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import PlainValidator, WithJsonSchema

from targetstate.arrays import Columns, FloatArray
from targetstate.errors import InputError
from targetstate.estimation.curves import EnsembleCurves, nearest
from targetstate.estimation.stored import MOMENT_TABLES, StoredEnsemble
from targetstate.paper.sweep_values import time_of
from targetstate.plotting.style import Look, Style, looks, most_tau_points

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Content:
    """One entry of `figures:`, with its data.

    `rows` holds the ensembles as they are listed. `colours` has each one's place in the palette,
    by name. `options` has a value for each option of the kind, and `shared` each shared table.
    `style` is for `Page`, with its labels and colours by name.
    """

    rows: list[list[StoredEnsemble]]
    colours: Mapping[str, int]
    options: Mapping[str, Any]
    shared: Mapping[str, Columns]
    style: Style = field(default_factory=dict)

    @property
    def ensembles(self) -> list[StoredEnsemble]:
        """Each ensemble once."""
        return list(dict.fromkeys(ensemble for row in self.rows for ensemble in row))

    def curves(self) -> dict[str, EnsembleCurves]:
        """By name, each ensemble's simulation and theories, at as many tau as a panel resolves."""
        cuts = [cut for cut in self.options.get("cuts") or () if not isinstance(cut, str)]
        most = most_tau_points(self.style)
        return {
            ensemble.name: ensemble.curves().without_sparse_tau().thinned(most, cuts)
            for ensemble in self.ensembles
        }

    def looks(self) -> dict[str, Look]:
        """By name, each ensemble's colour and marker. That of measured tracks is filled."""
        found = looks(self.colours, self.style)
        for ensemble in self.ensembles:
            if ensemble.is_measured:
                found[ensemble.name]["mfc"] = found[ensemble.name]["color"]
        return found


@dataclass(frozen=True)
class FigureOption:
    """A key of the figure's entry: its type as pydantic reads it, its default, and its meaning."""

    type: Any
    default: Any
    help: str


@dataclass(frozen=True)
class FigureKind:
    """What a module in `plotting/kinds/` declares as `KIND`. The module's name is the kind's.

    draw: Makes the figure. It runs in the shared style.
    tables: Those that it reads of each ensemble. A kind that has none shows no ensembles.
    options: Its own keys in the configuration.
    how_to_read: A sentence that follows the caption in the workflow's report.
    has_rows: Whether `ensembles` may be a list of lists.
    shared: Other tables that it reads, each results/NAME.parquet.
    checks_paper: Whether its figures belong to the target `claims`.
    draws_theory_alone: Whether it can show an ensemble that has only the tables of theory.
    draws_datasets: Whether it can show measured tracks.
    complete: From the rows of names and the options, to the options as `draw` gets them. It
        raises an InputError if they do not suit each other.
    check: Raises an InputError if the settings of a row's ensembles do not suit the options.
    """

    draw: Callable[[Content], "Figure"]
    tables: tuple[str, ...] = MOMENT_TABLES
    options: Mapping[str, FigureOption] = field(default_factory=dict)
    how_to_read: str = ""
    has_rows: bool = False
    shared: tuple[str, ...] = ()
    checks_paper: bool = False
    draws_theory_alone: bool = False
    draws_datasets: bool = False
    complete: Callable[[list[list[str]], dict[str, Any]], dict[str, Any]] | None = None
    check: Callable[[list[dict[str, Any]], Mapping[str, Any]], None] | None = None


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


_TIME = {"type": ["number", "string"]}
# The type of an option that holds `cut_times`.
TIMES: Any = Annotated[
    Any,
    PlainValidator(cut_times),
    WithJsonSchema({"anyOf": [_TIME, {"type": "array", "items": _TIME}]}),
]
