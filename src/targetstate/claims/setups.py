"""The models that the paper's statements are about.

The configuration can give these names other parameters, so the ledger keeps its own record.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from targetstate.distributions import Choice, Parameter, Uniform, from_plain, to_plain
from targetstate.model import Model, model_from_plain


@dataclass(frozen=True)
class Setup:
    model: Model
    start: Parameter
    tau_max: float

    def changes(self, settings: Mapping[str, Any]) -> dict[str, str]:
        """By key, how an ensemble's settings differ from this setup."""
        given = Setup(
            model_from_plain(settings), from_plain(settings["start"]), settings["tau_max"]
        )
        found, wanted = given._parameters(), self._parameters()
        return {
            key: f"{key} = {_text(found[key])} instead of {_text(value)}"
            for key, value in wanted.items()
            if found[key] != value and (key != "alpha" or self.model.has_force)
        }

    def _parameters(self) -> dict[str, Parameter]:
        return vars(self.model) | {"start": self.start, "tau_max": self.tau_max}


def _text(parameter: Parameter) -> str:
    return str(to_plain(parameter)).replace("'", "")


def _setup(
    alpha: float, beta: float, gamma: Parameter, D: Parameter, start: Parameter, tau_max: float
) -> Setup:
    return Setup(Model(alpha=alpha, beta=beta, gamma=gamma, D=D), start, tau_max)


_D_NARROW, _D_WIDE = Uniform(0.1, 0.3), Uniform(0.1, 0.4)
_GAMMA_NARROW, _GAMMA_WIDE = Uniform(0.5, 1.5), Uniform(0.5, 2.5)

# Ensembles of the default configuration. The columns are alpha, beta, gamma, D, start, tau_max.
SIMULATED = {
    "noise_beta_0": _setup(0, 0, 0, 0.2, 3, 1),
    "noise_beta_1": _setup(0, 1, 0, 0.2, 3, 1),
    "noise_beta_minus_1": _setup(0, -1, 0, 0.2, 3, 1),
    "force_beta_0": _setup(-1, 0, 1, 0.2, 20, 10),
    "force_beta_half": _setup(-1, 0.5, 1, 0.2, 20, 10),
    "force_beta_minus_half": _setup(-1, -0.5, 1, 0.2, 20, 10),
    "noise_het_none": _setup(0, 1, 0, 0.2, 6, 2),
    "noise_het_D_narrow": _setup(0, 1, 0, _D_NARROW, 6, 2),
    "noise_het_D_wide": _setup(0, 1, 0, _D_WIDE, 6, 2),
    "force_het_D_narrow": _setup(-1, 0, 1, _D_NARROW, 20, 10),
    "force_het_D_wide": _setup(-1, 0, 1, _D_WIDE, 20, 10),
    "force_het_gamma_narrow": _setup(-1, 0, _GAMMA_NARROW, 0.2, 20, 10),
    "force_het_gamma_wide": _setup(-1, 0, _GAMMA_WIDE, 0.2, 20, 10),
    "force_7000_none": _setup(-1, 0, 1, 0.2, 20, 10),
    "force_7000_gamma_narrow": _setup(-1, 0, _GAMMA_NARROW, 0.2, 20, 10),
    "force_7000_gamma_wide": _setup(-1, 0, _GAMMA_WIDE, 0.2, 20, 10),
    "printed_beta_0": _setup(-1, 0, 1, 0.2, 3, 1),
    "printed_beta_1": _setup(-1, 1, 1, 0.2, 3, 1),
    "printed_beta_minus_1": _setup(-1, -1, 1, 0.2, 3, 1),
    "spring_beta_0": _setup(1, 0, 1, 0.2, 3, 1),
    "spring_beta_1": _setup(1, 1, 1, 0.2, 3, 1),
    "spring_beta_minus_1": _setup(1, -1, 1, 0.2, 3, 1),
    "spring_het_gamma": _setup(1, 0, Choice([0.5, 1.5]), 0.2, 3, 1),
    "force_near_start": _setup(-1, 0, 1, 0.2, Uniform(5, 8), 10),
}

# Solved and not simulated: they lie outside the paper's figures, or differ from each other by
# less than its numbers of paths resolve.
SOLVED = {
    "noise, β = −1": _setup(0, -1, 0, 0.2, math.inf, 1),
    "noise, β = 0": _setup(0, 0, 0, 0.2, math.inf, 1),
    "noise, β = 1": _setup(0, 1, 0, 0.2, math.inf, 1),
    "noise, β = 1.5": _setup(0, 1.5, 0, 0.2, math.inf, 1),
    "noise, narrow D": _setup(0, 1, 0, _D_NARROW, math.inf, 1),
    "noise, wide D": _setup(0, 1, 0, _D_WIDE, math.inf, 1),
    "Fig. 4 to τ = 10": _setup(0, 1, 0, _D_WIDE, 6, 10),
    "force, β = 0": _setup(-1, 0, 1, 0.2, math.inf, 10),
    "force, β = 0.5": _setup(-1, 0.5, 1, 0.2, math.inf, 10),
    "force, β = −0.5": _setup(-1, -0.5, 1, 0.2, math.inf, 10),
    "force, α = 0.5": _setup(0.5, 1.5, 1, 0.2, math.inf, 10),
    "force, wide γ": _setup(-1, 0, _GAMMA_WIDE, 0.2, math.inf, 10),
    "force, β = −0.5, wide γ": _setup(-1, -0.5, _GAMMA_WIDE, 0.2, math.inf, 10),
    "α = −2, near": _setup(-2, 0, 1, 0.2, math.inf, 1e-5),
    "α = −0.5, near": _setup(-0.5, 0, 1, 0.2, math.inf, 1e-5),
    "α = −0.5, far": _setup(-0.5, 0, 1, 0.2, math.inf, 10),
}


def among(ensembles: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the configuration's ensembles that the ledger reads."""
    return {name: ensembles[name] for name in SIMULATED if name in ensembles}
