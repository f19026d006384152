"""How a message names an option.

The same option is `tau_step=2` in Python, `--tau-step 2` in a command and `tau_step: 2` in a
configuration. The library calls `option`, and whoever calls the library says how to spell it.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# From an option's name and its value as one would type it, to both as they are written. The value
# is None where only the option is named, and True where a switch is turned on.
# A list is the values of an option that is repeated.
Value = str | bool | list[str] | None
Spelling = Callable[[str, Value], str]


def _literal(value: str | list[str]) -> str:
    """Numbers and quoted text as they are, and other text in quotes."""
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    return value if re.fullmatch(r"-?[\d.]+(e[-+]\d+)?|['\"].*", value) else repr(value)


def as_keyword(name: str, value: Value) -> str:
    if value is None:
        return f"`{name}`"
    return f"{name}={value if isinstance(value, bool) else _literal(value)}"


def as_key(name: str, value: Value) -> str:
    if value is None:
        return f"`{name}`"
    return f"`{name}: {str(value).lower() if isinstance(value, bool) else _literal(value)}`"


_SPELLING: ContextVar[Spelling] = ContextVar("spelling", default=as_keyword)


def option(name: str, value: Value = None) -> str:
    """The option of this Python name, as the present user writes it."""
    return _SPELLING.get()(name, value)


@contextmanager
def spelled(spelling: Spelling) -> Iterator[None]:
    """Within the block, messages name options in this way."""
    token = _SPELLING.set(spelling)
    try:
        yield
    finally:
        _SPELLING.reset(token)
