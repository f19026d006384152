"""An ensemble's stored tables, as figures and checks read them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from targetstate.arrays import Columns
from targetstate.estimation.curves import EnsembleCurves, simulated_curves, theory_curves
from targetstate.model.ensemble import tau_of

PATH_TABLES = ("trajectories", "paths")
MOMENT_TABLES = ("moments", "covariance", "theory_moments", "theory_covariance")
ALL_TABLES = (*PATH_TABLES, "aligned", *MOMENT_TABLES)


@dataclass(frozen=True, eq=False)
class StoredEnsemble:
    """`table(name)` reads a whole table, and `first_block(name)` its first paths only.

    Nothing that is read is kept, since the tables of many ensembles would not fit in memory.
    """

    settings: dict[str, Any]
    table: Callable[[str], Columns]
    first_block: Callable[[str], Columns]

    @property
    def name(self) -> str:
        return self.settings["name"]

    def moment_tables(self) -> dict[str, Columns]:
        return {name: self.table(name) for name in MOMENT_TABLES}

    def curves(self, tables: Mapping[str, Columns] | None = None) -> EnsembleCurves:
        """Simulation and theories over tau. A caller that has the `moment_tables` passes them."""
        tables = tables or self.moment_tables()
        tau, paths = tau_of(self.settings), self.settings["trajectories"]
        return EnsembleCurves(
            self.settings,
            simulated_curves(tables["moments"], tables["covariance"], tau, paths),
            theory_curves(tables["theory_moments"], tables["theory_covariance"]),
        )
