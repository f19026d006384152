"""Finding all the mistakes of a configuration, so that one message can name them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from pydantic import BaseModel, ValidationError

from targetstate.errors import InputError
from targetstate.keys import PARAMETER
from targetstate.pipeline.config import schema
from targetstate.pipeline.config.forms import names_in
from targetstate.pipeline.config.layers import WITH_LAWS, Key, Layer, origin
from targetstate.pipeline.config.values import COMMA_IN_EXPRESSION, closest, suggestion
from targetstate.tracks.dataset import Dataset

_OTHER_WORDS = {"drift": "force", "diffusion": "noise"}
SECTIONS: dict[str, type[BaseModel]] = {
    "ensembles": schema.Ensemble,
    "sweeps": schema.Sweep,
    "figures": schema.FigureEntry,
    "datasets": Dataset,
    "experiments": schema.Experiment,
}
_MOST_MISTAKES_SHOWN = 12


class Mistakes:
    """`refused` has the keys whose values were left out, by section and entry."""

    def __init__(self, layers: Sequence[Layer]) -> None:
        self.layers = layers
        self.found: list[str] = []
        self.refused: dict[Key, list[str]] = {}

    def describe(self, key: Key, text: str) -> str:
        return f"{origin(self.layers, key).source}: {'.'.join(map(str, key))}{text}"

    def add(self, key: Key, text: str) -> None:
        self.found.append(self.describe(key, text))

    @contextmanager
    def at(self, *key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add(key, f": {error}")

    def refuse(self) -> None:
        if found := list(dict.fromkeys(self.found)):
            more = len(found) - _MOST_MISTAKES_SHOWN
            rest = [f"Correct these to see {more} more."] if more > 0 else []
            raise InputError("\n".join(found[:_MOST_MISTAKES_SHOWN] + rest))


def validated(merged: dict[str, Any], mistakes: Mistakes) -> schema.Configuration:
    """The configuration without the keys that are wrong in themselves, which `mistakes` gets."""
    # A dataset's options take no null, and here one had nothing to remove.
    for dataset in merged["datasets"].values() if isinstance(merged.get("datasets"), dict) else ():
        for option in Dataset.model_fields if isinstance(dataset, dict) else ():
            if dataset.get(option, "") is None:
                del dataset[option]
    errors: dict[Key, Any] = {}
    while True:
        try:
            return schema.Configuration.model_validate(merged)
        except ValidationError as invalid:
            before, errors = errors, {}
            for error in invalid.errors():
                errors.setdefault(_setting(error["loc"]), error)
        for key, error in errors.items():
            mistakes.add(key, _explain(key, error, _parameter_names(merged)))
        # Without a whole section, all that refers to it would seem wrong too.
        is_section = any(len(key) == 1 and key[0] in SECTIONS for key in errors)
        if is_section or errors.keys() == before.keys():
            mistakes.refuse()
        for key in errors:
            _leave_out(merged, key, mistakes)


def _setting(path: Key) -> Key:
    """Below a setting, pydantic's path goes on with the types that it tried."""
    length = 3
    for holder in ("vary", "versus", "parameters"):
        length += path[length - 1 : length] == (holder,)
    return path[:length]


def _parameter_names(merged: dict[str, Any]) -> set[str]:
    """All names in the expressions of the configuration's entries."""
    sections = [merged[name] for name in WITH_LAWS if isinstance(merged.get(name), dict)]
    entries = [one for section in sections for one in section.values() if isinstance(one, dict)]
    return names_in(str(entry.get(key) or "") for entry in entries for key in ("force", "noise"))


def _leave_out(merged: dict[str, Any], key: Key, mistakes: Mistakes) -> None:
    # A misspelt key was meant to set the one that it resembles.
    meant = closest(key[-1], schema.ENSEMBLE_KEYS) or str(key[-1])
    meant = "parameters" if "parameters" in key[2:] else meant
    mistakes.refused.setdefault(key[:2], []).append(meant)
    if key[0] == "datasets" and key[2:] in ((), ("path",)):
        key = key[:2]
    holder: Any = merged
    for name in key[:-1]:
        holder = holder.get(name, {})
    if len(key) == 2 and key[0] != "datasets":
        holder[key[-1]] = {}  # Its name stays known.
    else:
        holder.pop(key[-1], None)


def _explain(key: Key, error: Any, parameters: set[str]) -> str:
    in_law = len(key) > 2 and key[0] in WITH_LAWS
    if key[0] == "figures" and key[2:] == ("ensembles",):
        return (
            " must be a list of names, or of points such as {sweep: NAME, D: 0.1}, or a list of "
            "such lists. Put it in [...]."
        )
    match error["type"]:
        case "extra_forbidden" if in_law and key[-1] in parameters:
            return f" is not a setting. Did you mean {PARAMETER}{key[-1]}?"
        case "extra_forbidden" if in_law and key[-1] in _OTHER_WORDS:
            return f" is not a setting. Did you mean {_OTHER_WORDS[str(key[-1])]}?"
        case "extra_forbidden" if in_law and str(key[-1]).startswith(("gamma.", "D.", "start.")):
            whole = str(key[-1]).partition(".")[0]
            return f" can stand only under a sweep's vary. Here, give {whole} as a whole."
        case "extra_forbidden" if in_law and ")" in str(key[-1]):
            return f" is not a setting. {COMMA_IN_EXPRESSION}"
        case "extra_forbidden":
            axes = schema.MovieAxes if key[0] == "experiments" else schema.Axes
            owners = {1: schema.Configuration, 3: SECTIONS.get(str(key[0])), 4: axes}
            own = " Keys of your own go under user." * (len(key) == 1)
            return f" is not a setting. {suggestion(key[-1], owners[len(key)].model_fields)}{own}"
        case "value_error":
            return f": {error['ctx']['error']}"
        case "missing":
            return " is missing. Add it."
        case "dict_type" | "model_type":
            return (
                " must hold keys with values. Check its indentation, and put a space after colons."
            )
    return f": {error['msg']}."
