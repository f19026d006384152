"""YAML loaders whose errors have a line, and as their `note` a cure."""

import re
import reprlib
from typing import Any

import yaml

from targetstate.limits import MAX_CONFIG_DEPTH, MAX_REPEATED_CHARACTERS


def _error(mark: Any, problem: str, cure: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=mark, note=cure)


class _Loader(yaml.SafeLoader):
    """Gives a tree of bounded size. Through aliases, a few lines can stand for an endless one."""

    def __init__(self, text: bytes | str) -> None:
        super().__init__(text)
        # Of each finished node, with its aliases written out.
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
            inner = [one for pair in inner for one in pair]
        self._sizes[node] = 1 + len(text) + sum(self._sizes[one] for one in inner)
        self._heights[node] = 1 + max((self._heights[one] for one in inner), default=0)

    def construct_object(self, node: Any, deep: bool = False) -> Any:
        try:
            return super().construct_object(node, deep)
        except (ValueError, LookupError, AttributeError, TypeError, OverflowError):
            what = reprlib.repr(node.value) if isinstance(node, yaml.ScalarNode) else "this"
            problem = f"{what} is no valid {node.tag.rpartition(':')[2]}"
            cure = "Correct it, or put it in quotes and with no !! before it."
            raise _error(node.start_mark, problem, cure) from None


class UserLoader(_Loader):
    """Ordinary YAML, in which 1e-3 is a number too."""


UserLoader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), "-+.0123456789"
)


class TextLoader(_Loader):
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
