"""Configuration files as layers, each written over those before it.

Snakemake's own loader will not do: it lets the last of two equal keys win, reads `no` and `010`
as other things than they look, and mixes the keys of two distributions.
"""

import re
import reprlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import yaml

from targetstate.errors import InputError
from targetstate.keys import PARAMETER, Key, axis_keys, dotted, passed_on
from targetstate.limits import MAX_CONFIG_DEPTH, MAX_REPEATED_CHARACTERS
from targetstate.wording import printable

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

        plain = {
            str(key): value if key == USER else named(value) for key, value in settings.items()
        }
        return cls(source, plain, Path())

    def nested(self) -> Self:
        """With each `parameters.K: VALUE` written as `parameters: {K: VALUE}`.

        The name of an axis with several keys gets one spelling, so that overlays find it.
        """

        return replace(self, settings=self._nested(self.settings, ()))

    def _nested(self, value: Any, key: Key) -> Any:
        if not (isinstance(value, Mapping) and _merges(key)) or key[:1] == (USER,):
            return value
        result = {name: self._nested(inner, (*key, name)) for name, inner in value.items()}
        where = f"{self.source}: {dotted(key)}"
        if key[2:] == ("vary",):
            for joint in [name for name in result if "," in name]:
                values, name = result.pop(joint), ", ".join(axis_keys(joint))
                if name in result:
                    raise InputError(f'{where} has the axis "{name}" twice. Keep one.')
                result[name] = values
        if len(key) > 1 and key[0] in WITH_LAWS:
            for short in [
                name for name in result if name.startswith(PARAMETER) and "," not in name
            ]:
                others, name = result.get("parameters", {}), short.removeprefix(PARAMETER)
                if not isinstance(others, Mapping) or name in others:
                    raise InputError(f"{where}: parameters and {short} both set {name}. Keep one.")
                result["parameters"] = {**others, name: result.pop(short)}
        return result


# Merging


def merge(layers: Sequence[Layer]) -> dict[str, Any]:
    """The layers as one. A null that had nothing to remove stays, so that it can be checked."""
    merged: dict[str, Any] = {}
    for layer in layers:
        merged = _overlay(merged, layer.settings, ())
    return merged


def _merges(key: Key) -> bool:
    """Sections, entries, axes, parameters, parts, styles and the user's keys do, and no others."""
    inner = ((), ("vary",), ("parameters",), ("vary", "parameters"), ("style",))
    of_versus = (("versus",), ("versus", "parameters"))
    if key[:1] == ("figures",) and key[2:3] == ("parts",):
        return key[4:] in ((), ("style",))
    return key[2:] in (*inner, *of_versus) or key[0] == USER


def _overlay(below: Any, above: Mapping[str, Any], key: Key) -> dict[str, Any]:
    result = dict(below) if isinstance(below, Mapping) else {}
    if len(key) == 2 and key[0] in WITH_LAWS:
        result = passed_on(result, above)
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
    """The last of the layers that spell out most of the key. The first, if none has any of it."""

    def depth(layer: Layer) -> int:
        value: Any = layer.settings
        for count, name in enumerate(key):
            if not isinstance(value, Mapping) or name not in value:
                return count
            value = value[name]
        return len(key)

    deepest = max(reversed(layers), key=depth)
    return deepest if depth(deepest) else layers[0]


# Reading


def read_layer(path: Path) -> Layer:
    try:
        settings = yaml.load(text := path.read_bytes(), _TextLoader)
        if isinstance(settings, dict) and USER in settings:
            loader = _UserLoader(text)
            top: Any = loader.get_single_node()
            loader.flatten_mapping(top)
            sections = {key.value: node for key, node in top.value}
            settings[USER] = loader.construct_document(sections[USER])
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        problem = ", ".join(filter(None, (error.context, error.problem)))
        layout = "Check brackets and indentation, and use plain spaces, not tabs or no-break ones."
        cure = error.note or layout
        if not error.note and re.search(r"\b(force|noise):", str(error.problem_mark)):
            cure += " Put an expression in quotes if it has a comma or a space after its first -."
        if "alias" in problem:
            cure = "Put a name that begins with * in quotes."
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
        loader = _UserLoader("")
        tag = loader.resolve(yaml.ScalarNode, str(value), (True, False))
        if tag.endswith((":int", ":float", ":bool", ":null")):
            # YAML takes 0x_ for a number, and then finds none in it.
            with suppress(yaml.YAMLError):
                return loader.construct_object(yaml.ScalarNode(tag, str(value)))
        return value

    given = {
        key: typed(value) if key == USER else with_nulls(value) for key, value in settings.items()
    }
    return Layer.of("--config", given)


def _error(mark: Any, problem: str, cure: str) -> yaml.MarkedYAMLError:
    """An error with a line, and with the cure as its `note`."""
    return yaml.MarkedYAMLError(problem=problem, problem_mark=mark, note=cure)


class _Loader(yaml.SafeLoader):
    """Gives a tree of bounded size. Through aliases, a few lines can stand for an endless one."""

    def __init__(self, text: bytes | str) -> None:
        super().__init__(text)
        # The characters and the levels of each finished node, with its aliases written out.
        self._sizes: dict[yaml.Node, int] = {}
        self._heights: dict[yaml.Node, int] = {}
        self._depth = self._repeated = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()
        is_alias = isinstance(event, yaml.AliasEvent)
        named = self.anchors.get(event.anchor) if is_alias else None
        if named and named not in self._sizes:
            raise _error(event.start_mark, f"*{event.anchor} stands inside itself", "Remove it.")
        if self._depth + (self._heights[named] if named else 1) > MAX_CONFIG_DEPTH:
            problem = f"the nesting is past the limit of {MAX_CONFIG_DEPTH} levels"
            raise _error(event.start_mark, problem, "Use fewer.")
        self._repeated += self._sizes[named] if named else 0
        if self._repeated > MAX_REPEATED_CHARACTERS:
            problem = f"aliases repeat more than {MAX_REPEATED_CHARACTERS:,} characters"
            raise _error(event.start_mark, problem, "Use fewer, or use like.")
        self._depth += 1
        node: Any = super().compose_node(parent, index)
        self._depth -= 1
        if not is_alias:
            self._measure(node)
        return node

    def _measure(self, node: yaml.Node) -> None:
        text, inner = (node.value, []) if isinstance(node, yaml.ScalarNode) else ("", node.value)
        if isinstance(node, yaml.MappingNode):
            inner = [child for pair in inner for child in pair]
        self._sizes[node] = 1 + len(text) + sum(self._sizes[child] for child in inner)
        self._heights[node] = 1 + max((self._heights[child] for child in inner), default=0)

    def construct_object(self, node: Any, deep: bool = False) -> Any:
        try:
            return super().construct_object(node, deep)
        except (ValueError, LookupError, AttributeError, TypeError, OverflowError):
            what = reprlib.repr(node.value) if isinstance(node, yaml.ScalarNode) else "this"
            problem = f"{what} is no valid {node.tag.rpartition(':')[2]}"
            cure = "Correct it, or put it in quotes and with no !! before it."
            raise _error(node.start_mark, problem, cure) from None


class _UserLoader(_Loader):
    """Ordinary YAML, in which 1e-3 is a number too."""


_UserLoader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), "-+.0123456789"
)


class _TextLoader(_Loader):
    """Leaves every scalar but null as text, for the setting that it belongs to to interpret."""

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        tag = super().resolve(kind, value, implicit)
        is_kept = kind is not yaml.ScalarNode or tag.endswith((":null", ":merge"))
        return tag if is_kept else self.DEFAULT_SCALAR_TAG

    def construct_object(self, node: Any, deep: bool = False) -> Any:
        value = super().construct_object(node, deep)
        # Python refuses to print a whole number of thousands of digits.
        if isinstance(value, int) and value.bit_length() > 1000:
            raise _error(node.start_mark, "the number is too large", "Use a smaller one.")
        return value

    def compose_scalar_node(self, anchor: Any) -> Any:
        node = super().compose_scalar_node(anchor)
        try:
            # JSON writes a rare character as two codes, and one of those alone is no text.
            node.value = node.value.encode("utf-16", "surrogatepass").decode("utf-16")
        except UnicodeError:
            problem = f"{reprlib.repr(node.value)} has a code that is no character"
            raise _error(node.start_mark, problem, "Use single quotes to keep a \\.") from None
        return node

    def compose_mapping_node(self, anchor: Any) -> Any:
        node = super().compose_mapping_node(anchor)
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise _error(key.start_mark, "a key must be a plain name", "Check the brackets.")
            if key.value in lines:
                problem = f"{key.value} is a duplicate of the key on line {lines[key.value]}"
                raise _error(key.start_mark, problem, "Keep one.")
            lines[key.value] = key.start_mark.line + 1
            if not key.tag.endswith(":merge"):
                key.tag = self.DEFAULT_SCALAR_TAG
        return node
