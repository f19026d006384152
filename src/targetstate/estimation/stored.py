"""An ensemble's stored tables, as figures and checks read them."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from targetstate.arrays import Columns
from targetstate.estimation.curves import (
    EnsembleCurves,
    estimated_curves,
    no_curves,
    theory_curves,
)
from targetstate.model.ensemble import tau_of

PATH_TABLES = ("trajectories", "paths")
THEORY_TABLES = ("theory_moments", "theory_covariance")
MOMENT_TABLES = ("moments", "covariance", *THEORY_TABLES)
ALL_TABLES = (*PATH_TABLES, "aligned", *MOMENT_TABLES)
# Those of an ensemble with keep_paths: false, and those of measured tracks.
LEAN_TABLES = ("paths", *MOMENT_TABLES)
MEASURED_TABLES = ("lifetimes", "aligned", "moments", "covariance")


@dataclass(frozen=True, eq=False)
class StoredEnsemble:
    """`table(name)` reads a whole table, and `blocks(name)` reads it some whole paths at a time.

    Nothing that is read is kept, since the tables of many ensembles would not fit in memory.
    `tables` names those that can be read. The settings of measured tracks are their `name`, how
    many `never_arrived`, and whether each `has_frames`, so that its end comes after its hit.
    """

    settings: dict[str, Any]
    table: Callable[[str], Columns]
    blocks: Callable[[str], Iterator[Columns]]
    tables: Collection[str] = ALL_TABLES

    @property
    def name(self) -> str:
        return self.settings["name"]

    @property
    def is_measured(self) -> bool:
        return "tau_max" not in self.settings

    @property
    def is_theory_alone(self) -> bool:
        return all(name in THEORY_TABLES for name in self.tables)

    @property
    def stated(self) -> dict[str, Any]:
        """The settings that a label may state: a number of paths only where there are paths."""
        if self.is_measured and self.has("moments"):
            return self.settings | {"trajectories": int(self.table("moments")["n"].max(initial=1))}
        if self.is_theory_alone:
            return {key: value for key, value in self.settings.items() if key != "trajectories"}
        return self.settings

    def has(self, name: str) -> bool:
        return name in self.tables

    def first_block(self, name: str) -> Columns:
        return next(self.blocks(name))

    def moment_tables(self) -> dict[str, Columns]:
        if self.is_measured:
            return {name: self.table(name) for name in ("moments", "covariance")}
        names = THEORY_TABLES if self.is_theory_alone else MOMENT_TABLES
        tables = {name: self.table(name) for name in names}
        return tables | _without_unconverged(tables)

    def curves(self, tables: Mapping[str, Columns] | None = None) -> EnsembleCurves:
        """Estimates and theories over tau. A caller that has the `moment_tables` passes them."""
        tables = tables or self.moment_tables()
        if self.is_measured:
            moments, settings = tables["moments"], self.stated
            tau, tracks = moments["tau"], settings["trajectories"]
            measured = estimated_curves(moments, tables["covariance"], tau, tracks)
            return EnsembleCurves(settings, measured, {}, "data")
        tau = tau_of(self.settings)
        theories = theory_curves(tables["theory_moments"], tables["theory_covariance"])
        if self.is_theory_alone:
            return EnsembleCurves(self.stated, no_curves(tau), theories, None)
        paths = self.settings["trajectories"]
        simulated = estimated_curves(tables["moments"], tables["covariance"], tau, paths)
        return EnsembleCurves(self.settings, simulated, theories)


def _without_unconverged(tables: Mapping[str, Columns]) -> dict[str, Columns]:
    """The tables of theory. Version 0.1 stored numbers that had not converged, and marked them."""
    moments = tables["theory_moments"]
    is_unsound = ~moments.get("converged", np.True_) & np.isfinite(moments["variance"])
    if not is_unsound.any():
        return {}

    def blanked(table: Columns) -> Columns:
        rows = np.isin(table["theory"], moments["theory"][is_unsound])
        labels = ("theory", "tau", "tau_prime", "converged", "caveat")
        return {
            name: column if name in labels else np.where(rows, np.nan, column)
            for name, column in table.items()
        }

    return {name: blanked(tables[name]) for name in THEORY_TABLES}
