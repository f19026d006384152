"""The commands' arguments. Their flags follow from the fields of `Dataset`."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, NoReturn, get_args, get_origin

from pydantic.fields import FieldInfo

from targetstate import __version__
from targetstate.errors import InputError
from targetstate.spelling import Value
from targetstate.tracks.alignment.options import AlignOptions
from targetstate.tracks.analysis_options import AnalyzeOptions
from targetstate.tracks.dataset import Dataset, PredictOptions
from targetstate.tracks.options import Flag, TrackOptions, can_be_repeated
from targetstate.tracks.reading.options import ReadOptions
from targetstate.validation import bare_type, checked

_PURPOSES = {
    "align": "Align measured tracks at their end, and write their moments and covariance.",
    "analyze": "Align measured tracks, tell whether noise or force drove them, and fit the model.",
}
# By command, the sections of its help and the options in each.
_ALIGNING: dict[str, type[TrackOptions]] = {
    "columns and layout": ReadOptions,
    "alignment": AlignOptions,
}
_ANALYSING: dict[str, type[TrackOptions]] = {
    "analysis": AnalyzeOptions,
    "forecasts": PredictOptions,
}
_SECTIONS = {"align": _ALIGNING, "analyze": _ALIGNING | _ANALYSING}
_RARE = "for files that are ambiguous or large"


def as_flag(name: str, value: Value = None) -> str:
    """An option as a command spells it. Quoted text follows an =, since it may begin with a -."""
    flag = "--" + name.replace("_", "-")
    if isinstance(value, list):
        return " ".join(as_flag(name, item) for item in value)
    if not isinstance(value, str):
        return flag
    return f"{flag}={value}" if value[:1] in "'\"" else f"{flag} {value}"


def placeholders(field: FieldInfo) -> tuple[str, ...]:
    """What stands for each word that follows the option's flag. A switch has none."""
    kind, placeholder = bare_type(field.annotation), _flag(field).placeholder
    if kind is bool:
        return ()
    if get_origin(kind) is Literal:
        return ("|".join(get_args(kind)),)
    if isinstance(placeholder, tuple):
        return placeholder
    return (f"{placeholder}..." if can_be_repeated(field) else placeholder,)


def _flag(field: FieldInfo) -> Flag:
    return next((note for note in field.metadata if isinstance(note, Flag)), Flag())


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See {self.prog} --help.\n")


def parse_arguments(words: Sequence[str]) -> argparse.Namespace:
    top = _Parser(prog="targetstate", description="Study tracks that end at a target state.")
    top.add_argument("--version", action="version", version=f"targetstate {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in _PURPOSES.items():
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
        command.add_argument("--csv", **_how_to_parse(Dataset.model_fields["csv"]))
        groups = {title: command.add_argument_group(title) for title in (*_SECTIONS[name], _RARE)}
        for title, options in _SECTIONS[name].items():
            for option, field in options.model_fields.items():
                group = groups[_RARE if _flag(field).is_rare else title]
                group.add_argument(as_flag(option), **_how_to_parse(field))
    purpose = "Write a Snakefile and config.yaml to build and edit."
    init = commands.add_parser("init", help=purpose, description=purpose)
    init.add_argument("directory", type=Path, metavar="DIR")
    return top.parse_args(_with_values_attached(words))


def _how_to_parse(field: FieldInfo) -> dict[str, Any]:
    """The keywords of `add_argument`. Every use of a flag is kept, so that a repeat is noticed."""
    meaning = re.sub(r"`(\w+)`", lambda code: _in_help(code[1]), field.description or "")
    meaning = meaning.replace("`", "").replace("%", "%%")
    match placeholders(field):
        case ():
            return {"help": meaning, "action": "store_true"}
        case (word,):
            return {"help": meaning, "action": "append", "metavar": word}
        case words:
            return {"help": meaning, "action": "append", "metavar": words, "nargs": len(words)}


def _in_help(word: str) -> str:
    """A description names another option by its key, and a command's help by its flag."""
    return as_flag(word) if word in Dataset.model_fields else word


def _with_values_attached(words: Sequence[str]) -> list[str]:
    """`--target -1e-3` as `--target=-1e-3`, since argparse would take that value for a flag."""
    fields = Dataset.model_fields
    take_a_value = {as_flag(name) for name in fields if len(placeholders(fields[name])) == 1}
    attached: list[str] = []
    for word in words:
        if attached and attached[-1] in take_a_value and re.match(r"-[^-]", word):
            attached[-1] += f"={word}"
        else:
            attached.append(word)
    return attached


def dataset_of(arguments: argparse.Namespace) -> Dataset:
    given = {}
    for name, field in Dataset.model_fields.items():
        match getattr(arguments, name, None):
            case [value]:
                given[name] = value
            case [*values] if name != "path" and not can_be_repeated(field):
                flag = as_flag(name)
                raise InputError(f"{flag} is given {len(values)} times, and takes one value.")
            case value:
                given[name] = value
    return checked(Dataset, given, lambda key: "FILE" if key == ("path",) else as_flag(str(key[0])))
