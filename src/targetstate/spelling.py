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
Spelling = Callable[[str, str | bool | None], str]


def _literal(value: str) -> str:
    """Numbers and quoted text as they are, and other text in quotes."""
    return value if re.fullmatch(r"-?[\d.]+(e[-+]\d+)?|['\"].*", value) else repr(value)


def as_keyword(name: str, value: str | bool | None) -> str:
    if value is None:
        return f"`{name}`"
    return f"{name}={_literal(value) if isinstance(value, str) else value}"


def as_key(name: str, value: str | bool | None) -> str:
    if value is None:
        return f"`{name}`"
    return f"`{name}: {_literal(value) if isinstance(value, str) else str(value).lower()}`"


_SPELLING: ContextVar[Spelling] = ContextVar("spelling", default=as_keyword)


def option(name: str, value: str | bool | None = None) -> str:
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
