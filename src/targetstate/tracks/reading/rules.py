"""What `where` says: a column, a comparison and a value."""

import re
from typing import NamedTuple

from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading.cells import is_data
from targetstate.wording import quoted

_RULE = re.compile(r"(.+?)(==|!=|<=|>=|=|<|>)(.*)", re.DOTALL)


class RowRule(NamedTuple):
    text: str
    column: str
    sign: str
    value: str

    @property
    def is_numeric(self) -> bool:
        return self.sign[0] in "<>"


def row_rule(text: str) -> RowRule:
    if not (parts := _RULE.fullmatch(text.strip())) or not parts[1].strip():
        raise InputError(
            f"{option('where', quoted(text))} needs a column, one of = != < > <= >=, and a value, "
            "such as 'well=A1' or 'quality>0.5'. In a shell, put it in quotes."
        )
    rule = RowRule(text, parts[1].strip(), parts[2].replace("==", "="), parts[3].strip())
    if rule.is_numeric and not is_data(rule.value):
        raise InputError(
            f"In {option('where', quoted(text))}, {rule.sign} needs a number or a time, and "
            f"{quoted(rule.value)} is none. Text is compared with = and !=."
        )
    return rule
