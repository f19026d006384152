"""The files of `snakemake verify`: the reference tables, and the tables to compare with them."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NoReturn

import yaml
from pydantic import TypeAdapter, ValidationError

from targetstate.errors import InputError
from targetstate.estimation.stored import MOMENT_TABLES, StoredEnsemble
from targetstate.paper.claims.setups import ledger_ensembles
from targetstate.paper.reference import RecordedNumber, RecordedVerdict, ReferenceTables
from targetstate.pipeline import wiring
from targetstate.pipeline.config.layers import read_layer
from targetstate.pipeline.config.plan import Plan, make_plan
from targetstate.pipeline.files import PathName, write_text
from targetstate.pipeline.project import ROOT

FOLDER = ROOT / "workflow/reference"
_SETTINGS, _NUMBERS, _VERDICTS = "ensembles.yaml", "numbers.csv", "verdicts.csv"
REFERENCE = [str(FOLDER / name) for name in (_SETTINGS, _NUMBERS, _VERDICTS)]


def covered(plan: Plan) -> list[str]:
    """The ensembles behind the paper's figures and the ledger."""
    figures = [figure for name, figure in plan.figures.items() if name in wiring.PAPER_FIGURES]
    shown = {name for figure in figures for name in wiring.shown(figure)}
    in_ledger = ledger_ensembles(plan.ensembles)
    return [name for name in plan.ensembles if name in shown or name in in_ledger]


def tables_to_compare(plan: Plan) -> list[str]:
    try:
        recorded = _read_settings(FOLDER / _SETTINGS)
    except InputError:
        # The job that reads the damaged file says so, without a traceback.
        return []
    return wiring.existing(
        plan, [name for name in recorded if name in plan.ensembles], MOMENT_TABLES
    )


def tables_to_record(plan: Plan) -> list[str]:
    return wiring.existing(plan, covered(plan), MOMENT_TABLES)


def check_recordable(ensembles: Sequence[StoredEnsemble]) -> None:
    """Only the default build of a checkout may become the reference."""
    if not (ROOT / "pyproject.toml").exists():
        raise InputError(
            "The reference tables of an installed targetstate are not rewritten. "
            "Run this in a checkout of its source."
        )
    default = make_plan([read_layer(ROOT / "config.yaml")])
    built = {
        ensemble.name: ensemble.settings for ensemble in ensembles if not ensemble.is_theory_alone
    }
    if other := [name for name in covered(default) if built.get(name) != default.ensembles[name]]:
        raise InputError(
            f"The reference tables record a build of {ROOT / 'config.yaml'}, and this one differs "
            f"in {', '.join(other)}. Run this in the checkout, without overlays."
        )


def write_reference(reference: ReferenceTables, folder: Path = FOLDER) -> None:
    lines = ["# The settings behind numbers.csv. `snakemake rewrite_reference` writes this folder."]
    for name, settings in reference.settings.items():
        flow = yaml.safe_dump(settings, default_flow_style=True, width=math.inf)
        lines.append(f"{name}: {flow.strip()}")
    write_text(folder / _SETTINGS, "\n".join(lines) + "\n")
    numbers = [number._replace(error=float(f"{number.error:.3g}")) for number in reference.numbers]
    write_rows(folder / _NUMBERS, RecordedNumber, numbers)
    write_rows(folder / _VERDICTS, RecordedVerdict, reference.verdicts)


def read_reference(folder: Path = FOLDER) -> ReferenceTables:
    settings = _read_settings(folder / _SETTINGS)
    numbers = read_rows(folder / _NUMBERS, RecordedNumber)
    verdicts = read_rows(folder / _VERDICTS, RecordedVerdict)
    if len({number.key for number in numbers}) < len(numbers):
        _refuse(folder / _NUMBERS, "a number is there twice")
    if len({verdict.claim for verdict in verdicts}) < len(verdicts):
        _refuse(folder / _VERDICTS, "a claim is there twice")
    unmatched = settings.keys() ^ {number.ensemble for number in numbers}
    unmatched |= {name for verdict in verdicts for name in verdict.ensembles.split()} - {*settings}
    if unmatched:
        _refuse(folder, f"only some of its files have {', '.join(sorted(unmatched))}")
    return ReferenceTables(settings, numbers, verdicts)


def _read_settings(path: Path) -> dict[str, dict[str, Any]]:
    try:
        settings = yaml.safe_load(path.read_bytes())
        return TypeAdapter(dict[str, dict[str, Any]]).validate_python(settings)
    except (OSError, yaml.YAMLError, ValidationError):
        _refuse(path, "it is no list of ensembles")


def write_rows(path: PathName, row_type: Any, rows: Iterable[Sequence[Any]]) -> None:
    """Named tuples as CSV. Numbers get ten digits, and NaN is an empty cell."""

    def cell(value: str | float) -> str:
        if isinstance(value, str):
            return value
        return "" if math.isnan(value) else f"{value:.10g}"

    text = io.StringIO()
    lines = [row_type._fields, *(map(cell, row) for row in rows)]
    csv.writer(text, lineterminator="\n").writerows(lines)
    write_text(path, text.getvalue())


def read_rows(path: PathName, row_type: Any) -> list[Any]:
    """The inverse of `write_rows`. An empty cell takes its field's default."""
    try:
        table = csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines())
        rows = [{name: cell for name, cell in row.items() if cell != ""} for row in table]
        return TypeAdapter(list[row_type]).validate_python(rows)
    except ValidationError as error:
        mistake = error.errors()[0]
        row, column = mistake["loc"][0], mistake["loc"][-1]
        _refuse(path, f"line {int(row) + 2}, {column}: {mistake['msg']}")
    except (OSError, UnicodeError, csv.Error) as error:
        _refuse(path, str(error))


def _refuse(path: PathName, fault: str) -> NoReturn:
    raise InputError(
        f"{path} is damaged: {fault}. Restore it with git, or install targetstate again."
    ) from None
