"""What a kind of figure declares, and what it is given to draw."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from matplotlib.figure import Figure

from targetstate.arrays import Columns
from targetstate.estimation.curves import EnsembleCurves
from targetstate.estimation.stored import MOMENT_TABLES, StoredEnsemble
from targetstate.plotting.marks import MOST_TAU_POINTS


@dataclass(frozen=True, eq=False)
class Content:
    """One entry of `figures:`, with its data.

    `rows` holds the ensembles as they are listed. `colours` has each one's place in the palette,
    by name. `options` has a value for each option of the kind, and `shared` each shared table.
    """

    rows: list[list[StoredEnsemble]]
    colours: Mapping[str, int]
    options: Mapping[str, Any]
    shared: Mapping[str, Columns]

    @property
    def ensembles(self) -> list[StoredEnsemble]:
        """Each ensemble once."""
        return list(dict.fromkeys(one for row in self.rows for one in row))

    def curves(self) -> dict[str, EnsembleCurves]:
        """By name, each ensemble's simulation and theories, at as many tau as a panel resolves."""
        return {one.name: one.curves().thinned(MOST_TAU_POINTS) for one in self.ensembles}


@dataclass(frozen=True)
class FigureOption:
    """A key of the figure's entry: its type as pydantic reads it, its default, and its meaning."""

    type: Any
    default: Any
    help: str


@dataclass(frozen=True)
class FigureKind:
    """A module in `plotting/kinds/` declares one of these as `KIND`. The module's name is its name.

    draw: Makes the figure. It runs in the shared style.
    tables: Those that it reads of each ensemble. A kind that has none shows no ensembles.
    options: Its own keys in the configuration.
    how_to_read: A sentence that follows the caption in the workflow's report.
    has_rows: Whether `ensembles` may be a list of lists.
    shared: Other tables that it reads, each results/NAME.parquet.
    checks_paper: Whether its figures belong to the target `claims`.
    complete: From the rows of names and the options, to the options as `draw` gets them. It
        raises an InputError if they do not suit each other.
    """

    draw: Callable[[Content], Figure]
    tables: tuple[str, ...] = MOMENT_TABLES
    options: Mapping[str, FigureOption] = field(default_factory=dict)
    how_to_read: str = ""
    has_rows: bool = False
    shared: tuple[str, ...] = ()
    checks_paper: bool = False
    complete: Callable[[list[list[str]], dict[str, Any]], dict[str, Any]] | None = None


EXACT = FigureOption(
    bool,
    None,
    "true shows both theories, and false the paper's. By default a power law has the paper's, and "
    "a law with expressions the exact one.",
)
