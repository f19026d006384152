"""The columns of an experiment's table that may have a target."""

from typing import Literal, NamedTuple


class Measure(NamedTuple):
    """A "success" must reach its target. Every other kind must stay within it."""

    title: str
    kind: Literal["success", "mistake", "error", "seconds"]


MEASURES = {
    "right": Measure("regime right", "success"),
    "wrong": Measure("regime wrong", "mistake"),
    "dynamics_right": Measure("regime right, curves", "success"),
    "beta_error": Measure("error of β in 95%", "error"),
    "alpha_error": Measure("error of α in 95%", "error"),
    "least_covered": Measure("lowest coverage", "success"),
    "false_spread": Measure("false spread", "mistake"),
    "spread_found": Measure("spread found", "success"),
    "force_claimed": Measure("force claimed", "mistake"),
    "force_given": Measure("force given a value", "mistake"),
    "force_error": Measure("median error of f", "error"),
    "noise_error": Measure("median relative error of D", "error"),
    "force_covered": Measure("band covers f", "success"),
    "noise_covered": Measure("band covers D", "success"),
    "direction_right": Measure("direction right", "success"),
    "law_won": Measure("true law first", "success"),
    "force_within": Measure("relative error of f in 95%", "error"),
    "noise_within": Measure("relative error of D in 95%", "error"),
    "dynamics_spread_found": Measure("spread found, curves", "success"),
    "cv_covered": Measure("CV covered", "success"),
    "dynamics_cv_covered": Measure("CV covered, curves", "success"),
    "any_false_spread": Measure("false spread, any key", "mistake"),
    "beta_honest": Measure("β covered or withheld", "success"),
    "force_factor_covered": Measure("own force covered", "success"),
    "noise_factor_covered": Measure("own noise covered", "success"),
    "force_difference_found": Measure("force found to differ", "success"),
    "noise_difference_found": Measure("noise found to differ", "success"),
    "force_difference_detected": Measure("force said to differ", "success"),
    "noise_difference_detected": Measure("noise said to differ", "success"),
    "spread_difference_found": Measure("spread found to differ", "success"),
    "false_force_difference": Measure("false in force", "mistake"),
    "false_noise_difference": Measure("false in noise", "mistake"),
    "false_spread_difference": Measure("false in a spread", "mistake"),
    "false_headline": Measure("false headline", "mistake"),
    "false_claim": Measure("any false claim", "mistake"),
    "answered": Measure("answered in full", "success"),
    "longest_seconds": Measure("longest CPU time (s)", "seconds"),
}
