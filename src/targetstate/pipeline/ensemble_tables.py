"""Reads the tables of moments of the ensembles among a job's inputs."""

from collections.abc import Iterable
from pathlib import Path

from targetstate.arrays import Columns
from targetstate.curves import EnsembleCurves, simulated_curves, theory_curves
from targetstate.model import tau_grid
from targetstate.pipeline.storage import read_columns, read_provenance


def folders_by_name(inputs: Iterable[Path]) -> dict[str, Path]:
    return {path.parent.name: path.parent for path in inputs}


def read_tables(folder: Path) -> dict[str, Columns]:
    names = ("moments", "covariance", "theory_moments", "theory_covariance")
    return {name: read_columns(folder / f"{name}.parquet") for name in names}


def read_curves(folder: Path, tables: dict[str, Columns] | None = None) -> EnsembleCurves:
    """`tables` saves reading them again, if the caller has them."""
    tables = tables or read_tables(folder)
    settings = read_provenance(folder / "moments.parquet")["parameters"]
    tau = tau_grid(settings["tau_max"], settings["tau_points"])
    return EnsembleCurves(
        settings,
        simulated_curves(tables["moments"], tables["covariance"], tau, settings["trajectories"]),
        theory_curves(tables["theory_moments"], tables["theory_covariance"]),
    )
