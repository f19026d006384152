"""The reference tables as text files, and the table of a comparison with them."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import yaml

from targetstate.errors import InputError
from targetstate.paper.reproduction.comparison import Compared
from targetstate.paper.reproduction.record import (
    SOURCES,
    RecordedNumber,
    RecordedVerdict,
    ReferenceTables,
)
from targetstate.pipeline.files import PathName, write_text
from targetstate.pipeline.project import ROOT

FOLDER = ROOT / "workflow/reference"
_SETTINGS, _NUMBERS, _VERDICTS = FILES = ("ensembles.yaml", "numbers.csv", "verdicts.csv")


def write_reference(reference: ReferenceTables, folder: Path = FOLDER) -> None:
    lines = ["# The settings behind numbers.csv. `snakemake rewrite_reference` writes this folder."]
    for name, settings in reference.settings.items():
        flow = yaml.safe_dump(settings, default_flow_style=True, width=math.inf)
        lines.append(f"{name}: {flow.strip()}")
    write_text(folder / _SETTINGS, "\n".join(lines) + "\n")
    numbers = [one._replace(error=float(f"{one.error:.3g}")) for one in reference.numbers]
    _write_csv(folder / _NUMBERS, RecordedNumber._fields, numbers)
    _write_csv(folder / _VERDICTS, RecordedVerdict._fields, reference.verdicts)


def read_reference(folder: Path = FOLDER) -> ReferenceTables:
    settings, numbers, verdicts = _read_settings(folder), {}, {}
    for place, row in _rows(folder / _NUMBERS, RecordedNumber._fields):
        with _intact(place):
            values = [*map(float, row[3:])]
            number = RecordedNumber._make([*row[:3], *values])
            _require(all(map(math.isfinite, values)), "a number is not finite")
            _require(number.source in SOURCES, f"{number.source} is no source")
            _require(number.ensemble in settings, f"{_SETTINGS} lacks {number.ensemble}")
            _require(number.key not in numbers, "the number is there twice")
            numbers[number.key] = number
    with _intact(folder / _NUMBERS):
        empty = settings.keys() - {number.ensemble for number in numbers.values()}
        _require(not empty, f"it lacks {', '.join(sorted(empty))}")
    for place, row in _rows(folder / _VERDICTS, RecordedVerdict._fields):
        with _intact(place):
            verdict = RecordedVerdict(*row)
            _require(set(verdict.ensembles.split()) <= set(settings), f"{_SETTINGS} lacks a name")
            _require(verdict.claim not in verdicts, "the claim is there twice")
            verdicts[verdict.claim] = verdict
    return ReferenceTables(settings, [*numbers.values()], [*verdicts.values()])


def recorded_ensembles() -> list[str]:
    """None, if the file is damaged. The job that reads it then says so, with no traceback."""
    with suppress(InputError):
        return list(_read_settings(FOLDER))
    return []


def write_comparison(path: PathName, rows: Iterable[Compared]) -> None:
    _write_csv(Path(path), Compared._fields, rows)


def read_comparison(path: PathName) -> list[Compared]:
    rows = []
    for _, cells in _rows(Path(path), Compared._fields):
        row: dict[str, Any] = dict(zip(Compared._fields, cells, strict=True))
        for key in ("reference", "rebuilt"):
            with suppress(ValueError):
                row[key] = float(row[key])
        row |= {key: float(row[key] or math.nan) for key in ("relative", "errors")}
        rows.append(Compared(**row))
    return rows


def _read_settings(folder: Path) -> dict[str, dict[str, Any]]:
    with _intact(folder / _SETTINGS):
        settings = yaml.safe_load((folder / _SETTINGS).read_bytes())
        entries = settings.values() if isinstance(settings, dict) else [None]
        _require(all(isinstance(one, dict) for one in entries), "it is no list of ensembles")
    return settings


def _rows(path: Path, header: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
    """Each row, after the words that say where it is."""
    with _intact(path):
        first, *rows = [*csv.reader(path.read_text(encoding="utf-8").splitlines())] or [[]]
        _require(first == list(header), f"its first line is not {','.join(header)}")
    for line, row in enumerate(rows, 2):
        if row:
            with _intact(place := f"{path}, line {line},"):
                _require(len(row) == len(header), f"it needs {len(header)} columns")
            yield place, row


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    def cell(value: Any) -> Any:
        return value if isinstance(value, str) else "" if math.isnan(value) else f"{value:.10g}"

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *(map(cell, row) for row in rows)])
    write_text(path, text.getvalue())


def _require(condition: bool, otherwise: str) -> None:
    if not condition:
        raise ValueError(otherwise)


@contextmanager
def _intact(place: Path | str) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, csv.Error, yaml.YAMLError) as error:
        raise InputError(
            f"{place} is damaged: {error}. Restore it with git, or install targetstate again."
        ) from None
