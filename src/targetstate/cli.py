"""The `targetstate` command."""

import argparse
import os
import re
import shutil
import sys
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from pydantic import ValidationError

from targetstate import __version__
from targetstate.errors import InputError
from targetstate.pipeline.dataset_settings import Dataset

if TYPE_CHECKING:
    from targetstate.pipeline.datasets import Results

# Each setting of a dataset is an option. Here are their places in the help, and what they take:
# nothing for a switch, and "..." where the option may be repeated.
_OPTIONS = {
    "columns and layout": {
        "track": "COL...",
        "time": "COL...",
        "value": "COL",
        "group": "COL",
        "wide": "",
        "columns": "PATTERN...",
        "frame_interval": "X",
        "sheet": "NAME...",
    },
    "alignment": {
        "target": "X",
        "target_column": "COL",
        "approach": "above|below",
        "every_arrival": "",
        "end_at_last": "",
        "tau_max": "X",
        "tau_step": "X",
    },
    "for files that are ambiguous or large": {
        "header_line": "N",
        "missing": "TEXT...",
        "fill_down": "",
        "decimal": "point|comma",
        "time_format": "FORMAT",
        "encoding": "NAME",
        "max_samples": "N",
    },
    "output": {"csv": ""},
}
_COMMANDS = {
    "align": "Align measured tracks at their end, and write their moments and covariance.",
    "analyze": "Align measured tracks, tell whether noise or force drove them, and fit the model.",
}
_ROWS_SHOWN = 5


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings, allow_abbrev=False)
        # argparse would take -1e-3 for an option.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See {self.prog} --help.\n")


def _flag(setting: str) -> str:
    return "--" + setting.replace("_", "-")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="targetstate", description="Study tracks that end at a target state.")
    parser.add_argument("--version", action="version", version=f"targetstate {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=purpose,
            description=purpose,
            usage="%(prog)s FILE [FILE ...] --out DIR [options]",
            epilog="A column is given by its name, or by its position as @3. Options marked ... "
            "may be repeated.",
        )
        command.add_argument("path", nargs="+", metavar="FILE", help="CSV, text, Excel or Parquet.")
        command.add_argument("--out", required=True, metavar="DIR", help="The folder for results.")
        for title, options in _OPTIONS.items():
            group = command.add_argument_group(title)
            for setting, takes in options.items():
                text = str(Dataset.model_fields[setting].description).replace("%", "%%")
                how: Any = (
                    {"action": "append", "metavar": takes} if takes else {"action": "store_true"}
                )
                group.add_argument(_flag(setting), help=text, **how)
    purpose = "Write a Snakefile and config.yaml to build and edit."
    init = commands.add_parser("init", help=purpose, description=purpose)
    init.add_argument("directory", type=Path, metavar="DIR")
    return parser


def _settings(arguments: argparse.Namespace) -> Dataset:
    given: dict[str, Any] = {}
    takes = {name: what for options in _OPTIONS.values() for name, what in options.items()}
    for name, what in {"path": "FILE...", **takes}.items():
        value = getattr(arguments, name)
        if isinstance(value, list) and len(value) > 1 and not what.endswith("..."):
            raise InputError(f"{_flag(name)} is given {len(value)} times, and takes one value.")
        if value:
            given[name] = value[0] if isinstance(value, list) and len(value) == 1 else value
    with suppress(KeyError, ValueError):
        given["max_samples"] = float(given["max_samples"])
    try:
        return Dataset(**given)
    except ValidationError as error:
        fault = error.errors()[0]
        if not fault["loc"]:
            message = fault["msg"].removeprefix("Value error, ")
            raise InputError(
                re.sub(r"^(\w+) and (\w+)", lambda m: f"{_flag(m[1])} and {_flag(m[2])}", message)
            ) from None
        name = str(fault["loc"][0])
        where = "FILE" if name == "path" else _flag(name)
        raise InputError(f"{where} {given[name]!r}: {fault['msg']}.") from None


def _described(results: "Results", out: Path) -> Iterator[str]:
    summary, width = results.summary, shutil.get_terminal_size().columns

    def wrapped(text: str) -> str:
        if not sys.stdout.isatty():
            return text
        return textwrap.fill(text, width, subsequent_indent="  ", break_on_hyphens=False)

    sources, tracks = summary["sources"], summary["tracks"]
    for source in sources[:_ROWS_SHOWN]:
        yield wrapped(f"Read {source}.")
    if len(sources) > _ROWS_SHOWN:
        yield f"Read {len(sources) - _ROWS_SHOWN} more."
    yield (
        f"Tracks: {tracks['total']:,} in all, {tracks['aligned']:,} aligned from "
        f"{summary['approach']}, {tracks['never_arrived']:,} never arrived, "
        f"{tracks['started_at_target']:,} started at the target."
    )
    yield "Samples: {read:,} read, {aligned:,} aligned.\n".format(**summary["samples"])
    columns = ["tau", "n", "mean", "variance", "cv"]
    yield "".join(f"{name:>13}" for name in columns)
    for tau, n, *moments in results.moments[columns].head(_ROWS_SHOWN).itertuples(index=False):
        yield f"{tau:13.6g}{n:13}" + "".join(f"{moment:13.6g}" for moment in moments)
    if len(results.moments) > _ROWS_SHOWN:
        last = results.moments["tau"].iloc[-1]
        yield f"{'...':>13}  {len(results.moments):,} rows, up to tau = {last:.6g}"
    yield ""
    if results.analysis is not None:
        yield from map(wrapped, results.analysis.sentences())
        yield ""
    for warning in summary["warnings"]:
        yield wrapped(f"Warning: {warning}")
    yield f"The results are in {out}. Open {out / 'report.html'}."


def _run(arguments: argparse.Namespace) -> str:
    if arguments.command == "init":
        from targetstate.pipeline.project import init

        init(arguments.directory)
        return f"Edit {arguments.directory / 'config.yaml'}, and run there: snakemake --cores 2"

    settings, out = _settings(arguments), Path(arguments.out).expanduser()
    if not arguments.out:
        raise InputError("--out is empty. Name a folder for the results.")
    from targetstate.pipeline.datasets import run_dataset

    try:
        results = run_dataset(settings, out, analyze=arguments.command == "analyze")
    except InputError as error:
        if os.path.isfile(out / "summary.json"):  # noqa: PTH113 (Path.is_file can raise)
            raise InputError(f"{error} The results in {out} are from an earlier run.") from None
        raise
    return "\n".join(_described(results, out))


def _say(text: str, stream: Any) -> None:
    """Print what the stream can encode. A reader that has gone away is no error."""
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        _say(_run(arguments), sys.stdout)
    except InputError as error:
        _say(f"targetstate: {error}", sys.stderr)
    except OSError as error:
        _say(f"targetstate: {error.filename or 'a file'}: {error.strerror or error}.", sys.stderr)
    except MemoryError:
        _say("targetstate: out of memory. Use --tau-max, or fewer files at once.", sys.stderr)
    except KeyboardInterrupt:
        return 130
    else:
        return 0
    return 1
