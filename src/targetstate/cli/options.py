"""The commands' arguments. Their options come from the library's declarations."""

import argparse
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from pydantic import ValidationError

from targetstate import __version__
from targetstate.errors import InputError
from targetstate.spelling import Value
from targetstate.tracks.alignment.options import AlignOptions
from targetstate.tracks.analysis_options import AnalyzeOptions
from targetstate.tracks.dataset import Dataset
from targetstate.tracks.reading.options import ReadOptions

_COMMANDS = {
    "align": "Align measured tracks at their end, and write their moments and covariance.",
    "analyze": "Align measured tracks, tell whether noise or force drove them, and fit the model.",
}
_ALIGNING = {
    "columns and layout": ReadOptions.declarations(),
    "alignment": AlignOptions.declarations(),
}
_SECTIONS = {"align": _ALIGNING, "analyze": _ALIGNING | {"analysis": AnalyzeOptions.declarations()}}
_RARE = "for files that are ambiguous or large"


def as_flag(name: str, value: Value = None) -> str:
    """An option as a command spells it. Quoted text follows an =, since it may begin with a -."""
    flag = "--" + name.replace("_", "-")
    if isinstance(value, list):
        return " ".join(as_flag(name, one) for one in value)
    if not isinstance(value, str):
        return flag
    return f"{flag}={value}" if value[:1] in "'\"" else f"{flag} {value}"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings, allow_abbrev=False)
        # argparse would take -1e-3 for an option.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See {self.prog} --help.\n")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="targetstate", description="Study tracks that end at a target state.")
    top.add_argument("--version", action="version", version=f"targetstate {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=purpose,
            description=purpose,
            usage="%(prog)s FILE [FILE ...] --out DIR [options]",
            epilog="A column is given by its name, or by its position as @3. Options marked ... "
            "may be repeated.",
        )
        command.add_argument(
            "path",
            nargs="+",
            metavar="FILE",
            help="CSV, text, Excel or Parquet, or a folder of them.",
        )
        command.add_argument("--out", required=True, metavar="DIR", help="The folder for results.")
        command.add_argument(
            "--csv", action="store_true", help=Dataset.model_fields["csv"].description
        )
        _add_declared(command, name)
    purpose = "Write a Snakefile and config.yaml to build and edit."
    init = commands.add_parser("init", help=purpose, description=purpose)
    init.add_argument("directory", type=Path, metavar="DIR")
    return top


def _add_declared(command: argparse.ArgumentParser, command_name: str) -> None:
    sections = _SECTIONS[command_name]
    groups = {title: command.add_argument_group(title) for title in (*sections, _RARE)}
    for title, declarations in sections.items():
        for name, declared in declarations.items():
            takes = declared.placeholder + "..." * (declared.kind == "names")
            how: Any = {"action": "append", "metavar": takes}
            if declared.kind == "switch":
                how = {"action": "store_true"}
            elif declared.kind == "range":
                how |= {"nargs": 2, "metavar": tuple(takes.split())}
            group = groups[_RARE if declared.is_rare else title]
            group.add_argument(as_flag(name), help=declared.help.replace("%", "%%"), **how)


def with_laws_attached(words: Sequence[str]) -> list[str]:
    """`--law -k*L;D` as `--law=-k*L;D`, since argparse would take the law for an option."""
    attached: list[str] = []
    for word in words:
        if attached[-1:] == ["--law"] and re.match(r"-[^-]", word):
            attached[-1] += f"={word}"
        else:
            attached.append(word)
    return attached


def dataset_of(arguments: argparse.Namespace) -> Dataset:
    sections = _SECTIONS[arguments.command].values()
    kinds = {name: one.kind for section in sections for name, one in section.items()}
    given: dict[str, Any] = {}
    for name, kind in {"path": "names", "csv": "switch", **kinds}.items():
        value = getattr(arguments, name)
        if isinstance(value, list) and len(value) > 1 and kind != "names":
            raise InputError(f"{as_flag(name)} is given {len(value)} times, and takes one value.")
        if value:
            given[name] = value[0] if isinstance(value, list) and len(value) == 1 else value
        if value and kind == "count":
            # 5e7 is a whole number.
            with suppress(ValueError):
                given[name] = float(given[name])
    try:
        return Dataset(**given)
    except ValidationError as error:
        fault = error.errors()[0]
        if not fault["loc"]:
            raise InputError(str(fault["ctx"]["error"])) from None
        name = str(fault["loc"][0])
        where = "FILE" if name == "path" else as_flag(name)
        problem = fault["msg"].removeprefix("Value error, ")
        raise InputError(f"{where} {given[name]!r}: {problem}.") from None
