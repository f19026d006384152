"""The models that the paper's statements are about.

Those that are simulated stand in the default configuration. A user may give their names other
parameters there, and the ledger must then not take them for the paper's. So it knows each by a
checksum.
"""

import hashlib
import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from targetstate.keys import beyond_theory
from targetstate.model import Model
from targetstate.model.distributions import Distribution, Parameter, to_plain
from targetstate.model.ensemble import Settings, model_of, start_of

# A test gives the new checksum if one of these is changed on purpose.
SIMULATED = {
    "noise_beta_0": "39e0238f",
    "noise_beta_1": "1249a2a7",
    "noise_beta_minus_1": "17916ed3",
    "force_beta_0": "261b94b1",
    "force_beta_half": "2c91fef9",
    "force_beta_minus_half": "f1ddcef3",
    "noise_het_none": "cfb39598",
    "noise_het_D_narrow": "85a00565",
    "noise_het_D_wide": "d6caee8b",
    "force_het_D_narrow": "177779b0",
    "force_het_D_wide": "eb73b92f",
    "force_het_gamma_narrow": "78a0f1c6",
    "force_het_gamma_wide": "9032763b",
    "force_7000_none": "261b94b1",
    "force_7000_gamma_narrow": "78a0f1c6",
    "force_7000_gamma_wide": "9032763b",
    "printed_beta_0": "547a14ab",
    "printed_beta_1": "b87ddd9d",
    "printed_beta_minus_1": "8ed98727",
    "spring_beta_0": "5dcf9030",
    "spring_beta_1": "d52767cd",
    "spring_beta_minus_1": "5260e0d2",
    "spring_het_gamma": "d1b7bb5d",
    "force_near_start": "e211fe4a",
}


@dataclass(frozen=True)
class Setup:
    """A power law, where its paths start, and how far back from the target they are followed."""

    model: Model
    start: Parameter
    tau_max: float

    @classmethod
    def of(cls, settings: Settings) -> Self | None:
        """None if the law is no power law. One that is written as expressions counts as one.

        Nor do the paper's claims hold for what a camera shows.
        """
        model = model_of(settings).short_form()
        if model is None or beyond_theory(settings):
            return None
        return cls(model, start_of(settings), float(settings["tau_max"]))

    @property
    def values(self) -> dict[str, Parameter]:
        """All that matters, by key. Without a force, alpha does not."""
        values = vars(self.model) | {"start": self.start, "tau_max": self.tau_max}
        return values if self.model.has_force else values | {"alpha": 0.0}

    @property
    def label(self) -> str:
        """Its values in a line. An infinite start is left out."""
        model = self.model
        symbols = {"α": model.alpha, "β": model.beta, "γ": model.gamma, "D": model.D}
        if not model.has_force:
            del symbols["α"]
        if self.start != math.inf:
            symbols["start"] = self.start
        parts = [f"{symbol} {_spelled(value)}" for symbol, value in symbols.items()]
        return re.sub(r"-(?=\d)", "−", ", ".join([*parts, f"τ to {self.tau_max:g}"]))

    @property
    def checksum(self) -> str:
        plain = {key: to_plain(value) for key, value in self.values.items()}
        return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:8]


def changes(settings: Settings, defaults: Mapping[str, Settings]) -> dict[str, str]:
    """By key, how one of the ledger's ensembles differs from the paper's.

    `defaults` has the ensembles of the default configuration, which in a checkout may be edited.
    """
    name, given = settings["name"], Setup.of(settings)
    if given is None:
        return {"model": "a law that is not one of the paper's power laws"}
    if given.checksum == SIMULATED[name]:
        return {}
    paper = Setup.of(defaults[name]) if name in defaults else None
    if paper is None or paper.checksum != SIMULATED[name]:
        return {
            "model": "another model, start or tau_max than config.yaml had before it was edited"
        }
    return {
        key: f"{key} = {_text(given.values[key])} instead of {_text(value)}"
        for key, value in paper.values.items()
        if given.values[key] != value and (key != "alpha" or paper.model.has_force)
    }


def _text(parameter: Parameter) -> str:
    return str(to_plain(parameter)).replace("'", "")


def _spelled(parameter: Parameter) -> str:
    if isinstance(parameter, Distribution):
        return "from " + parameter.label("{:g}".format)
    return f"= {parameter:g}"


def ledger_ensembles(ensembles: Mapping[str, Settings]) -> dict[str, Settings]:
    """Those of the configuration's ensembles that the ledger reads."""
    return {name: ensembles[name] for name in SIMULATED if name in ensembles}
