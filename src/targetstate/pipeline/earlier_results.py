"""Telling the files of an earlier run on a dataset from a user's files of the same names.

A summary lists a checksum of each file of its run, so an edited file counts as the user's. A run
that was interrupted has no summary, and one of an early release no list. Their files are known by
their content.
"""

import base64
import hashlib
import json
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from targetstate.pipeline.csv_files import csv_bytes
from targetstate.pipeline.storage import read_arrow, read_provenance
from targetstate.plotting.drawing import CREATOR

_SUMMARY_KEYS = {"format_version", "version", "settings", "sources", "approach", "left_out"}
_REPORT = re.compile(
    rb'<!doctype html>.{,200}<meta name="generator" content="targetstate .*</html>\s*', re.DOTALL
)
# 1400 pixels wide at 200 dpi, and without the name of a program, which Matplotlib would add.
_OVERVIEW = re.compile(rb"\x89PNG.{8}IHDR\0\0\x05\x78.{17}pHYs\0\0\x1e\xc2.{13}IDAT", re.DOTALL)
_CSV_STARTS = {
    "aligned": b'"track","tau","distance"',
    "moments": b'"tau","n","mean","mean_se"',
    "covariance": b'"tau","tau_prime","n","covariance"',
    "dynamics": b'"distance","force","force_low"',
    "estimates": b'"model","quantity","estimate"',
    "fit_curves": b'"model","quantity","against"',
    "condition_moments": b'"condition","tau","n","mean"',
    "condition_dynamics": b'"condition","distance","force","force_low"',
    "comparison": b'"first","second","quantity","p_value"',
}
_TRACKS_START = re.compile(rb'"track",("condition",)?("group",)?"outcome","lifetime","duration"')


def summary_text(summary: dict[str, Any], files: Iterable[Path]) -> str:
    """With the checksums of the files, and one of all that the summary says."""
    summary = summary | {"checksums": {path.name: _of_file(path) for path in files}}
    return json.dumps(summary | {"checksum": _of_json(summary)}, indent=2, allow_nan=False) + "\n"


def read_summary(path: Path) -> dict[str, Any]:
    """Nothing, unless the file is a summary of ours."""
    with suppress(OSError, ValueError, RecursionError):
        content = json.loads(path.read_bytes()) if path.is_file() else None
        if isinstance(content, dict) and content.keys() >= _SUMMARY_KEYS:
            return content
    return {}


class EarlierResults:
    """Those beside a summary, which need not exist.

    `in_workflow` says that Snakemake has removed all of them but the CSV files.
    """

    def __init__(self, summary: Path, *, in_workflow: bool) -> None:
        self._summary, self._in_workflow = read_summary(summary), in_workflow

    def includes(self, path: Path) -> bool:
        if path.is_symlink() or not path.is_file():
            return False
        with suppress(OSError, ValueError):
            if path.suffix == ".json":
                rest = dict(self._summary)
                return bool(rest) and rest.pop("checksum", None) in (None, _of_json(rest))
            if isinstance(listed := self._summary.get("checksums"), dict):
                return path.name in listed and listed[path.name] == _of_file(path)
            if path.suffix == ".csv" and self._in_workflow:
                with path.open("rb") as file:
                    header, start = file.readline(), _CSV_STARTS.get(path.stem)
                return header.startswith(start) if start else bool(_TRACKS_START.match(header))
            return _has_our_content(path)
        return False


def _has_our_content(path: Path) -> bool:
    if not path.is_file():
        return False
    if path.suffix == ".parquet":
        # An ensemble's tables have the same names, and no path among their settings.
        settings = read_provenance(path)["parameters"]
        return isinstance(settings, dict) and "path" in settings
    content = path.read_bytes()
    if path.suffix == ".csv":
        table = path.with_suffix(".parquet")
        return _has_our_content(table) and content == csv_bytes(read_arrow(table))
    if path.suffix == ".pdf":
        # Most programs append their annotations, with another end mark.
        return f"/Creator ({CREATOR})".encode() in content and content.count(b"%%EOF") == 1
    if path.suffix == ".html":
        return bool(_REPORT.fullmatch(content))
    if _has_our_content(report := path.with_name("report.html")):
        return b'base64,%s"' % base64.b64encode(content) in report.read_bytes()
    return bool(_OVERVIEW.match(content)) and _has_our_content(path.with_name("moments.parquet"))


def _of_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _of_json(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()
