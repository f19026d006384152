"""The model of a whole configuration, its JSON schema, and the collecting of its mistakes.

All mistakes are named in one message. So a key that is wrong is noted and left out, and the rest is
checked again without it.
"""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from typing import Annotated, Any

from pydantic import Field, ValidationError
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from targetstate.errors import InputError
from targetstate.keys import PARAMETER, Key, dotted
from targetstate.pipeline.config.ensembles import (
    COMMA_IN_EXPRESSION,
    EnsembleEntry,
    EnsembleKeys,
    Seed,
    names_used,
)
from targetstate.pipeline.config.experiments import Experiment
from targetstate.pipeline.config.figures import FigureEntry
from targetstate.pipeline.config.layers import WITH_LAWS, Layer, origin
from targetstate.pipeline.config.styles import StyleForAll
from targetstate.pipeline.config.sweeps import Sweep
from targetstate.tracks.dataset import Dataset
from targetstate.validation import NUMBER_PATTERN, WHOLE, Fault, StrictModel, faults, model_with
from targetstate.wording import closest

SECTIONS = ("ensembles", "sweeps", "figures", "datasets", "experiments")
# The name of an entry, which becomes the name of a file.
ENTRY_NAME = r"[A-Za-z0-9][A-Za-z0-9_.-]{0,99}"

_OTHER_WORDS = {"drift": "force", "diffusion": "noise"}
_MOST_MISTAKES_SHOWN = 12
# The JSON schema takes its names from the models, and was released with this one.
_Ensemble: Any = model_with("Ensemble", {}, EnsembleEntry)


class Configuration(StrictModel):
    """The configuration of a targetstate workflow. Any key set to null is removed."""

    format_version: Annotated[int, Field(ge=1), WHOLE] = 1
    """The format of this file: 1, if it is given."""
    seed: Seed | None = None
    """A whole number, which must be set. With an ensemble's name, it fixes that ensemble's random
    numbers."""
    ensembles: dict[str, _Ensemble | None] | None = None
    """Simulations by name. Each writes `results/ensembles/NAME`."""
    sweeps: dict[str, Sweep | None] | None = None
    """Grids of ensembles by name. Each writes `results/sweeps/NAME.parquet` and
    `figures/sweep_NAME`."""
    figures: dict[str, FigureEntry | None] | None = None
    """Figures by name. Each writes `figures/NAME.pdf` and `.png`, and on request `.svg` and
    `.csv`."""
    style: StyleForAll | None = None
    """How all figures look."""
    datasets: dict[str, Dataset | None] | None = None
    """Measured tracks by name. Each writes `results/datasets/NAME`."""
    experiments: dict[str, Experiment | None] | None = None
    """Simulated experiments by name, to plan a real one. Each writes
    `results/experiments/NAME.parquet` and `figures/experiment_NAME`."""
    user: dict[Any, Any] | None = None
    """Keys of your own, for your own rules. They are ordinary YAML, and are not checked."""


# Mistakes


class Mistakes:
    """`refused` has the keys whose values were left out, by section and entry."""

    def __init__(self, layers: Sequence[Layer]) -> None:
        self.layers = layers
        self.found: list[str] = []
        self.refused: dict[Key, list[str]] = {}

    def describe(self, key: Key, text: str) -> str:
        return f"{origin(self.layers, key).source}: {dotted(key)}{text}"

    def add(self, key: Key, text: str) -> None:
        self.found.append(self.describe(key, text))

    @contextmanager
    def at(self, *key: str) -> Iterator[None]:
        """An InputError within the block is noted as a mistake at this key, and ends the block."""
        try:
            yield
        except InputError as error:
            self.add(key, f": {error}")

    def refuse(self) -> None:
        """Raise an InputError that names the mistakes, if there are any."""
        lines = list(dict.fromkeys(self.found))
        if (more := len(lines) - _MOST_MISTAKES_SHOWN) > 0:
            lines[_MOST_MISTAKES_SHOWN:] = [f"Correct these to see {more} more."]
        if lines:
            raise InputError("\n".join(lines))


def validated(merged: dict[str, Any], mistakes: Mistakes) -> Configuration:
    """The configuration without the keys that are wrong in themselves, which `mistakes` gets."""
    wrong: list[Key] = []
    while True:
        try:
            return Configuration.model_validate(merged)
        except ValidationError as invalid:
            found = faults(Configuration, invalid)
        parameters = _parameter_names(merged)
        for fault in found:
            mistakes.add(fault.key, _better_text(fault, parameters))
        before, wrong = wrong, [fault.key for fault in found]
        # Without a whole section, all that refers to it would seem wrong too.
        if wrong == before or any((section,) in wrong for section in SECTIONS):
            mistakes.refuse()
        merged = deepcopy(merged)  # It shares its values with the layers.
        for key in wrong:
            mistakes.refused.setdefault(key[:2], []).append(_meant(key))
            _leave_out(merged, key)


def _parameter_names(merged: dict[str, Any]) -> set[str]:
    """All names in the expressions of the configuration's entries."""
    sections = [merged[name] for name in WITH_LAWS if isinstance(merged.get(name), dict)]
    entries = [entry for section in sections for entry in section.values()]
    return {name for entry in entries if isinstance(entry, dict) for name in names_used(entry)}


def _better_text(fault: Fault, parameters: set[str]) -> str:
    """For the commonest mistakes, the place in the configuration tells the cure."""
    key, name = fault.key, str(fault.key[-1])
    if key[0] == "figures" and len(key) > 2 and key[-1] == "ensembles" and not fault.is_unknown_key:
        return (
            " must be a list of names, or of points such as {sweep: NAME, D: 0.1}, or a list of "
            "such lists. Put it in [...]."
        )
    if fault.is_unknown_key and len(key) == 1:
        return f"{fault.text} Keys of your own go under user."
    if fault.is_unknown_key and key[0] in WITH_LAWS and key[2] != "style":
        if name in parameters:
            return f" is not a setting. Did you mean {PARAMETER}{name}?"
        if name in _OTHER_WORDS:
            return f" is not a setting. Did you mean {_OTHER_WORDS[name]}?"
        if name.startswith(("gamma.", "D.", "start.")):
            whole = name.partition(".")[0]
            return f" can stand only under a sweep's vary. Here, give {whole} as a whole."
        if ")" in name:
            return f" is not a setting. {COMMA_IN_EXPRESSION}"
    return fault.text


def _meant(key: Key) -> str:
    """The key that was to be set. A misspelt one was meant to set the one that it resembles."""
    if "parameters" in key[2:]:
        return "parameters"
    name = key[-1] if key[2:3] in (("vary",), ("versus",)) else key[:3][-1]
    return closest(name, EnsembleKeys.model_fields) or str(name)


def _leave_out(merged: dict[str, Any], key: Key) -> None:
    if key[0] == "datasets" and key[2:] == ("path",):
        key = key[:2]
    holder: Any = merged
    for name in key[:-1]:
        holder = holder.get(name, {})
    if len(key) == 2 and key[0] in (*WITH_LAWS, "figures"):
        holder[key[-1]] = {}  # Its name stays known.
    else:
        holder.pop(key[-1], None)


# The JSON schema


class _SchemaForEditors(GenerateJsonSchema):
    """Some editors' YAML takes 1e-3 for text, so a number may be text that looks like one."""

    def float_schema(self, schema: Any) -> JsonSchemaValue:
        as_text = {"type": ["number", "string"], "pattern": f"^{NUMBER_PATTERN}$"}
        return super().float_schema(schema) | as_text

    def int_schema(self, schema: Any) -> JsonSchemaValue:
        as_text = {"type": ["integer", "string"], "pattern": f"^{NUMBER_PATTERN}$"}
        return super().int_schema(schema) | as_text

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        """The descriptions give the defaults. That of a field mostly says only that it is unset."""
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema() -> str:
    """The JSON Schema for editors. The names that no field stands for are added as patterns."""
    schema = Configuration.model_json_schema(schema_generator=_SchemaForEditors)
    models = schema["$defs"]
    del models["Dataset"]["required"]  # An overlay need not repeat the path.
    for name in ("Ensemble", "Sweep", "Axes", "Experiment", "Versus", "MovieAxes"):
        value = models[name]["properties"]["parameters"]["anyOf"][0]["additionalProperties"]
        models[name]["patternProperties"] = {f"^{re.escape(PARAMETER)}[^,]*$": value}
    numbers = {"anyOf": models["Axes"]["properties"]["alpha"]["anyOf"]}
    steps = {"type": ["array", "null"], "items": {"type": "array", "minItems": 2}}
    for name, drawn in (("Axes", "gamma|D|start"), ("MovieAxes", "gamma|D|start|ends_at")):
        models[name]["patternProperties"] |= {rf"^({drawn})\.[^,]*$": numbers, ",": steps}
    models["MovieAxes"]["patternProperties"][r"^versus\."] = {"type": ["array", "object", "null"]}
    for section in SECTIONS:
        schema["properties"][section]["anyOf"][0]["propertyNames"] = {"pattern": f"^{ENTRY_NAME}$"}
    dialect = {"$schema": _SchemaForEditors.schema_dialect}
    return json.dumps(dialect | schema, indent=1, ensure_ascii=False) + "\n"
