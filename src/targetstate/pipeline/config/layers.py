"""Configuration files as layers, each written over those before it.

Snakemake's own loader will not do: it lets the last of two equal keys win, reads `no` and `010`
as other things than they look, and mixes the keys of two distributions.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from targetstate.errors import InputError

Key = tuple[str | int, ...]


@dataclass(frozen=True)
class Layer:
    """Settings, the name by which messages call their source, and the folder they came from."""

    source: str
    settings: Mapping[str, Any]
    folder: Path


class _TextLoader(yaml.SafeLoader):
    """Leaves every scalar but null as text, for the setting that it belongs to to interpret."""

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        tag = super().resolve(kind, value, implicit)
        is_kept = kind is not yaml.ScalarNode or tag.endswith((":null", ":merge"))
        return tag if is_kept else self.DEFAULT_SCALAR_TAG

    def compose_mapping_node(self, anchor: Any) -> Any:
        node = super().compose_mapping_node(anchor)
        lines: dict[str, int] = {}
        for key, _ in node.value:
            problem = None
            if not isinstance(key, yaml.ScalarNode):
                problem = "a key must be a plain name"
            elif key.value in lines:
                problem = f"{key.value} is a duplicate of the key on line {lines[key.value]}"
            if problem:
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            lines[key.value] = key.start_mark.line + 1
            if not key.tag.endswith(":merge"):
                key.tag = self.DEFAULT_SCALAR_TAG
        return node


def read_layer(path: Path) -> Layer:
    try:
        settings = yaml.load(path.read_bytes(), _TextLoader)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        problem = ", ".join(filter(None, (error.context, error.problem)))
        layout = "Check brackets and indentation, and use plain spaces, not tabs or no-break ones."
        cure = "Keep one." if "duplicate" in problem else layout
        raise InputError(f"{path.name}{line}: {problem}. {cure}") from None
    except (yaml.YAMLError, ValueError, RecursionError):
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

    return Layer("--config", with_nulls(settings), Path())


def merge(layers: Sequence[Layer]) -> dict[str, Any]:
    """The layers as one. A null that had nothing to remove stays, so that it can be checked."""
    merged: dict[str, Any] = {}
    for layer in layers:
        merged = _overlay(merged, layer.settings, ())
    return merged


def _overlay(below: Any, above: Mapping[str, Any], key: Key) -> dict[str, Any]:
    result = dict(below) if isinstance(below, Mapping) else {}
    for name, value in above.items():
        # Sections, their entries and a sweep's axes merge. Any other value is replaced whole.
        merges = len(key) < 2 or (len(key) == 2 and name == "vary")
        if value is None and result.get(name) is not None:
            del result[name]
        elif merges and isinstance(value, Mapping):
            result[name] = _overlay(result.get(name), value, (*key, name))
        else:
            result[name] = value
    return result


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
