"""The ledger as a page that needs no other file."""

import math
from pathlib import Path

import jinja2

from targetstate import __version__
from targetstate.arrays import Columns
from targetstate.paper.claims import gate, verdicts


def render_page(claims: Columns, agreement: Columns, format_version: int) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(number=_number, factor=_factor)
    compared = gate.records(agreement)
    return environment.get_template("claims.html").render(
        claims=gate.records(claims),
        agreement=zip(compared[::2], compared[1::2], strict=True),
        failures=gate.disagreements(agreement, enforced=True),
        verdicts=verdicts,
        false_alarm=gate.FALSE_ALARM,
        version=__version__,
        format_version=format_version,
    )


def _factor(ratio: float) -> float:
    """The larger of a ratio and its inverse."""
    return max(ratio, 1 / ratio) if ratio else math.inf


def _number(value: float, style: str) -> str:
    return "–" if math.isnan(value) else format(value, style).replace("-", "−")
