"""The keys of an ensemble's settings, as sweeps, labels and captions name them."""

from collections.abc import Mapping
from typing import Any

# The two ways to write a law. An ensemble has keys of only one of them.
SHORT_FORM = ("alpha", "beta", "gamma", "D")
EXPRESSION_FORM = ("force", "noise", "parameters", "escape")
# The key of the parameter K is this, followed by K.
PARAMETER = "parameters."


def has_expressions(settings: Mapping[str, Any]) -> bool:
    return "force" in settings


def flattened(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that have a value, with a key for each parameter in place of `parameters`."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        if key == "parameters":
            flat |= {PARAMETER + name: value[name] for name in sorted(value or ())}
        else:
            flat[key] = value
    return {key: value for key, value in flat.items() if value is not None}
