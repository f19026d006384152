"""Configuration files as layers, each written over those before it.

Snakemake's own loader will not do: it lets the last of two equal keys win, reads `no` and `010`
as other things than they look, and mixes the keys of two distributions.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import yaml

from targetstate.errors import InputError
from targetstate.keys import PARAMETER, axis_keys
from targetstate.pipeline.config.forms import left_under
from targetstate.pipeline.config.loaders import TextLoader, UserLoader
from targetstate.wording import printable

Key = tuple[str | int, ...]

# The section that holds the user's own keys.
USER = "user"
# The sections whose entries have a law.
WITH_LAWS = ("ensembles", "sweeps", "experiments")


@dataclass(frozen=True)
class Layer:
    """Settings, the name by which messages call their source, and the folder they came from."""

    source: str
    settings: Mapping[str, Any]
    folder: Path

    @classmethod
    def of(cls, source: str, settings: Mapping[Any, Any]) -> Self:
        """From Python's values. A name that Snakemake has read as a number is text again."""

        def named(value: Any) -> Any:
            if isinstance(value, Mapping):
                return {named(str(key)): named(inner) for key, inner in value.items()}
            if isinstance(value, str):
                # A command line may hold bytes that are no text.
                return printable(value)
            return list(map(named, value)) if isinstance(value, list | tuple) else value

        plain = {str(key): one if key == USER else named(one) for key, one in settings.items()}
        return cls(source, plain, Path())

    def nested(self) -> Self:
        """With each `parameters.K: VALUE` written as `parameters: {K: VALUE}`.

        The name of an axis with several keys gets one spelling, so that overlays find it.
        """

        def nest(value: Any, key: Key) -> Any:
            if not (isinstance(value, Mapping) and _merges(key)) or key[:1] == (USER,):
                return value
            result = {name: nest(inner, (*key, name)) for name, inner in value.items()}
            holds_law = len(key) > 1 and key[0] in WITH_LAWS
            where = f"{self.source}: {'.'.join(map(str, key))}"
            for joint in [name for name in result if key[2:] == ("vary",) and "," in name]:
                values, name = result.pop(joint), ", ".join(axis_keys(joint))
                if name in result:
                    raise InputError(f'{where} has the axis "{name}" twice. Keep one.')
                result[name] = values
            single = [name for name in result if holds_law and "," not in name]
            for dotted in [name for name in single if name.startswith(PARAMETER)]:
                others, name = result.get("parameters", {}), dotted.removeprefix(PARAMETER)
                if not isinstance(others, Mapping) or name in others:
                    raise InputError(f"{where}: parameters and {dotted} both set {name}. Keep one.")
                result["parameters"] = {**others, name: result.pop(dotted)}
            return result

        return replace(self, settings=nest(self.settings, ()))


def read_layer(path: Path) -> Layer:
    try:
        settings = yaml.load(text := path.read_bytes(), TextLoader)
        if isinstance(settings, dict) and USER in settings:
            loader = UserLoader(text)
            top: Any = loader.get_single_node()
            loader.flatten_mapping(top)
            settings[USER] = loader.construct_document({k.value: v for k, v in top.value}[USER])
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        problem = ", ".join(filter(None, (error.context, error.problem)))
        layout = "Check brackets and indentation, and use plain spaces, not tabs or no-break ones."
        cure = error.note or layout
        if cure == layout and re.search(r"\b(force|noise):", str(error.problem_mark)):
            cure += " Put an expression in quotes if it has a comma or a space after its first -."
        raise InputError(f"{path.name}{line}: {problem}. {cure}") from None
    except (yaml.YAMLError, ValueError, OverflowError):
        raise InputError(f"{path.name} cannot be read as YAML. Save it as UTF-8 text.") from None
    if not isinstance(settings, dict | None):
        raise InputError(f"{path.name} must hold keys with values, such as `seed: 1`.")
    return Layer(path.name, settings or {}, path.parent)


def command_line_layer(settings: Mapping[str, Any]) -> Layer:
    """What `--config` gave. Snakemake leaves its nested values as text, null included."""

    def with_nulls(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: with_nulls(inner) for key, inner in value.items()}
        return None if value in ("null", "~", "") else value

    def typed(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: typed(inner) for key, inner in value.items()}
        if isinstance(value, list):
            return list(map(typed, value))
        loader = UserLoader("")
        tag = loader.resolve(yaml.ScalarNode, str(value), (True, False))
        if tag.endswith((":int", ":float", ":bool", ":null")):
            # YAML takes 0x_ for a number, and then finds none in it.
            with suppress(yaml.YAMLError):
                return loader.construct_object(yaml.ScalarNode(tag, str(value)))
        return value

    given = {key: (typed if key == USER else with_nulls)(one) for key, one in settings.items()}
    return Layer.of("--config", given)


def merge(layers: Sequence[Layer]) -> dict[str, Any]:
    """The layers as one. A null that had nothing to remove stays, so that it can be checked."""
    merged: dict[str, Any] = {}
    for layer in layers:
        merged = _overlay(merged, layer.settings, ())
    return merged


def _merges(key: Key) -> bool:
    """Sections, entries, axes, parameters, styles and the user's keys do. The rest is replaced."""
    inner = ((), ("vary",), ("parameters",), ("vary", "parameters"), ("style",))
    of_versus = (("versus",), ("versus", "parameters"))
    return key[2:] in (*inner, *of_versus) or key[0] == USER


def _overlay(below: Any, above: Mapping[str, Any], key: Key) -> dict[str, Any]:
    result = dict(below) if isinstance(below, Mapping) else {}
    if len(key) == 2 and key[0] in WITH_LAWS:
        result = left_under(result, above)
    for name, value in above.items():
        if value is None and result.get(name) is not None and key[:1] != (USER,):
            del result[name]
        elif _merges((*key, name)) and isinstance(value, Mapping):
            result[name] = _overlay(result.get(name), value, (*key, name))
        else:
            result[name] = value
    return result


def difference(
    below: Mapping[str, Any], result: Mapping[str, Any], key: Key = ()
) -> dict[str, Any]:
    """The overlay that makes `result` of what is `below`."""
    overlay = dict.fromkeys(name for name in below if name not in result)
    for name, value in result.items():
        is_nested = isinstance(value, Mapping) and isinstance(below.get(name), Mapping)
        if is_nested and _merges((*key, name)):
            if inner := difference(below[name], value, (*key, name)):
                overlay[name] = inner
        elif name not in below or repr(below[name]) != repr(value):
            overlay[name] = value
    return overlay


def origin(layers: Sequence[Layer], key: Key) -> Layer:
    """The last of the layers that spell out most of the key."""

    def depth(layer: Layer) -> int:
        value: Any = layer.settings
        for count, name in enumerate(key):
            if not isinstance(value, Mapping) or name not in value:
                return count
            value = value[name]
        return len(key)

    return max(reversed(layers), key=depth)
