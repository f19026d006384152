"""The ledger as a page of its own, which opens with what does not hold, in sentences."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from targetstate import __version__
from targetstate.arrays import Columns
from targetstate.model.ensemble import Settings
from targetstate.paper.agreement import QUANTITIES
from targetstate.paper.claims import APPROXIMATE, FAILS, HOLDS, NOT_CHECKED, NOT_CLAIMED, gate
from targetstate.paper.claims.setups import Setup
from targetstate.paper.claims.statements import CLAIMS
from targetstate.paper.claims.verdicts import INVISIBLE, ROUGH, SLIGHT

_DEPARTURES = {claim.name: claim.departure for claim in CLAIMS}
# This serves any claim that has no sentence of its own.
_ANY_DEPARTURE = "We took this ratio: {measure} It is {ratio}, and should be {expected}."


def render_page(
    claims: Columns,
    agreement: Columns,
    format_version: int,
    ensembles: Mapping[str, Settings] | None = None,
) -> str:
    """Given the settings of the `ensembles`, the sentences describe each by its parameters."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(number=_number, factor=_factor, gap=_gap)
    environment.filters["departure"] = lambda row: _departure(row, ensembles or {})
    compared = gate.records(agreement)
    return environment.get_template("claims.html").render(
        claims=gate.records(claims),
        agreement=zip(compared[::2], compared[1::2], strict=True),
        failures=gate.disagreements(agreement, enforced=True),
        HOLDS=HOLDS,
        APPROXIMATE=APPROXIMATE,
        FAILS=FAILS,
        NOT_CHECKED=NOT_CHECKED,
        NOT_CLAIMED=NOT_CLAIMED,
        INVISIBLE=INVISIBLE,
        SLIGHT=SLIGHT,
        ROUGH=ROUGH,
        false_alarm=gate.FALSE_ALARM,
        version=__version__,
        format_version=format_version,
    )


def _departure(row: Mapping[str, Any], ensembles: Mapping[str, Settings]) -> str:
    """A row's deciding ratio in a sentence, and the case that it belongs to."""
    # Where all moments are compared, a case is named as in "mean of force_beta_0".
    quantity, _, case = row["case"].partition(" of ")
    if quantity not in QUANTITIES:
        quantity, case = "", row["case"]
    if case in ensembles and (setup := Setup.of(ensembles[case])):
        case = setup.label
    sentence = (_DEPARTURES.get(row["claim"]) or _ANY_DEPARTURE).format(
        quantity="scaled covariance" if quantity == "covariance" else quantity,
        ratio=_number(row["exact"], ".3g"),
        gap=_gap(row["exact"]),
        measure=row["measure"],
        expected=row["expected"].removeprefix("= "),
    )
    return f"{sentence} That is for {case}."


def _gap(ratio: float) -> str:
    """How far a ratio is from 1, in words that follow "by"."""
    factor = _factor(ratio)
    if ratio <= 0:
        return "more than its whole value"
    if factor >= 2:
        return f"a factor of {factor:.2g}" if factor < 10 else f"a factor of {factor:,.0f}"
    return "less than 1%" if factor < 1.01 else f"{factor - 1:.0%}"


def _factor(ratio: float) -> float:
    """The larger of a ratio and its inverse."""
    return max(ratio, 1 / ratio) if ratio else math.inf


def _number(value: float, style: str) -> str:
    return "–" if math.isnan(value) else format(value, style).replace("-", "−")
