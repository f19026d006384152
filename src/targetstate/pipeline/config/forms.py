"""The two ways to write a law: the short form of a power law, and expressions."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

from targetstate.errors import InputError
from targetstate.keys import EXPRESSION_FORM, SHORT_FORM
from targetstate.model.expression import Expression
from targetstate.model.parsing import NAME


def left_under(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that pass on. A whole law in one form takes the place of one in the other."""
    given = {key for key, value in above.items() if value is not None}
    replaced: tuple[str, ...] = ()
    if given >= {"force", "noise"}:
        replaced += SHORT_FORM
    if given >= {"beta", "gamma", "D"}:
        replaced += EXPRESSION_FORM
    return {key: value for key, value in below.items() if key not in replaced}


def check_form(keys: Mapping[str, Any]) -> None:
    """Refuse keys of both forms, and half a law. The values are in plain form."""
    short = [key for key in SHORT_FORM if key in keys]
    if halves := [key for key in ("force", "noise") if key in keys]:
        if len(halves) == 1:
            missing = "noise" if halves == ["force"] else "force"
            both = " Together they replace an inherited power law." * bool(short)
            raise InputError(f"{halves[0]} is set, but {missing} is not. Give both.{both}")
        if short:
            cure = "Keep one form. To replace an inherited law, give all of beta, gamma and D."
            for name in sorted({*short} & names_in([keys["force"], keys["noise"]])):
                cure = f"For the parameter {name} of the expressions, write parameters.{name}."
            raise InputError(
                f"The short form's {', '.join(short)} cannot stand beside force and noise. {cure}"
            )
    elif short and "escape" in keys:
        raise InputError(
            f"escape needs the law as expressions. Replace {', '.join(short)} by "
            f"{_as_expressions(keys)}."
        )
    elif short and "parameters" in keys:
        raise InputError(
            "parameters belongs to force and noise, and this law is in the short form. "
            "Set gamma and D directly, or give force and noise."
        )


def check_expressions(keys: Mapping[str, Any]) -> None:
    """That a law can be evaluated, whether or not its paths reach the target."""
    if "force" not in keys:
        if keys["alpha"] is None and keys["gamma"] != 0:
            raise InputError("alpha must be set, unless gamma is 0.")
        return
    curves = [Expression(role, keys[role], keys["parameters"]) for role in ("force", "noise")]
    if unused := sorted(keys["parameters"].keys() - curves[0].names - curves[1].names):
        raise InputError(
            f"parameters has {', '.join(unused)}, which neither force nor noise uses. "
            "Use it, or remove it."
        )


def cure_for_unused(keys: Mapping[str, Any], error: InputError) -> str:
    """What to add if the law was refused for its parameters, and some are in no expression."""
    used = names_in(keys.get(key, "") for key in ("force", "noise"))
    nulls = ", ".join(f"{name}: null" for name in keys.get("parameters", ()) if name not in used)
    is_due = nulls and "neither force nor noise" in str(error)
    return f" To remove what is inherited, write parameters: {{{nulls}}}." if is_due else ""


def names_in(expressions: Iterable[str]) -> set[str]:
    return {name for text in expressions for name in re.findall(rf"\b{NAME}", text)}


def _as_expressions(keys: Mapping[str, Any]) -> str:
    has_force = keys.get("gamma") != 0
    used = SHORT_FORM if has_force else ("beta", "D")
    parameters = json.dumps({key: keys.get(key, "…") for key in used}, ensure_ascii=False)
    force = "-gamma * L^alpha" if has_force else "0"
    return f"force: {force}, noise: D * L^beta, parameters: " + parameters.replace('"', "")
