"""A rebuild against the reference tables, number by number and verdict by verdict."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from targetstate.arrays import Columns
from targetstate.estimation.curves import EnsembleCurves
from targetstate.paper.claims.verdicts import NOT_CHECKED
from targetstate.paper.reproduction.record import (
    SIMULATION,
    RecordedNumber,
    ReferenceTables,
    defining,
    numbers_of,
    verdicts_of,
)

SAME, WITHIN, DISAGREES, NOT_COMPARED = OUTCOMES = (
    "same to rounding",
    "within errors",
    "disagrees",
    "not compared",
)
LEDGER = "ledger"

# The tables have ten digits, so they round by up to 5e-10. Code without fused multiply-add or
# AVX moved no number by more than 5e-14.
ROUNDING = 1e-8
# Of the difference between two independent samples, which is the most that flipped paths can come
# to. Chance takes one of some 300 normal deviates this far in 1 of 5,000 rebuilds.
STANDARD_ERRORS = 5

_RESEEDED = "has another seed"
# The theory does not depend on these settings.
_OF_THE_SAMPLE = {"seed", "trajectories"}


class Compared(NamedTuple):
    """One number of the ensemble `name`, or the verdict on the claim `name`.

    `relative` is the difference over the reference. `errors` is the difference over its standard
    error for a simulation, and over the sum of the two bounds for the exact theory.
    """

    source: str
    name: str
    quantity: str
    outcome: str
    reference: float | str
    rebuilt: float | str = ""
    relative: float = math.nan
    errors: float = math.nan
    note: str = ""


class _Departure(NamedTuple):
    """How an ensemble's settings depart from the recorded ones, and what is left to compare."""

    note: str = ""
    has_theory: bool = True
    has_simulation: bool = True


def compare_rebuild(
    reference: ReferenceTables, ensembles: Iterable[EnsembleCurves], claims: Columns
) -> list[Compared]:
    """`ensembles` are those of the reference that the configuration still has."""
    departures = dict.fromkeys(reference.settings, _departure({}, None))
    rebuilt: dict[tuple[Any, ...], RecordedNumber] = {}
    for ensemble in ensembles:
        name = ensemble.settings["name"]
        departures[name] = _departure(reference.settings[name], ensemble)
        times = {one.tau for one in reference.numbers if one.ensemble == name}
        rebuilt |= {one.key: one for one in numbers_of(ensemble, times)}
    recorded = {one.key: one for one in reference.numbers}
    rows = [
        _number(recorded.get(key), rebuilt.get(key), one, departures[one.ensemble])
        for key, one in (recorded | rebuilt).items()
    ]
    # What a changed ensemble has beyond the reference is no number of the paper's.
    rows = [row for row in rows if (row.outcome, row.reference) != (NOT_COMPARED, "")]
    return [*rows, *_verdicts(reference, claims, departures)]


def _departure(recorded: Mapping[str, Any], ensemble: EnsembleCurves | None) -> _Departure:
    if ensemble is None:
        return _Departure("is not in the configuration", False, False)
    given = defining(ensemble.settings)
    changed = [key for key in {**recorded, **given} if given.get(key) != recorded.get(key)]
    if ensemble.source is None:
        changed = [key for key in changed if key not in _OF_THE_SAMPLE]
    changes = [
        f"{key} = {_text(given.get(key))} instead of {_text(recorded.get(key))}"
        for key in changed
        if key != "seed"
    ] + ["simulate: false"] * (ensemble.source is None)
    if changes:
        same_law = set(changed) <= _OF_THE_SAMPLE
        return _Departure(f"has {', and '.join(changes)}", same_law, False)
    return _Departure(_RESEEDED if changed else "")


def _text(value: Any) -> str:
    return "null" if value is None else str(value).replace("'", "")


def _number(
    old: RecordedNumber | None,
    new: RecordedNumber | None,
    either: RecordedNumber,
    departure: _Departure,
) -> Compared:
    times = dict.fromkeys(f"{tau:g}" for tau in (either.tau, either.tau_prime))
    quantity = f"{either.quantity} at tau = {' and '.join(times)}"
    row = Compared(either.source, either.ensemble, quantity, DISAGREES, old.value if old else "")
    is_simulated = either.source == SIMULATION
    if not (departure.has_simulation if is_simulated else departure.has_theory):
        return row._replace(outcome=NOT_COMPARED, note=departure.note)
    row = row._replace(rebuilt=new.value if new else "", note=departure.note * is_simulated)
    if old is None or new is None:
        return row

    gap = abs(new.value - old.value)
    error = math.hypot(old.error, new.error) if is_simulated else old.error + new.error
    row = row._replace(
        relative=gap / abs(old.value) if old.value else math.inf if gap else 0.0,
        errors=gap / error if error else math.nan,
    )
    # Two samples may share a value, such as a survival of 1, but they are not the same.
    if row.relative <= ROUNDING and row.note != _RESEEDED:
        return row._replace(outcome=SAME)
    is_within = row.errors <= (STANDARD_ERRORS if is_simulated else 1)
    return row._replace(outcome=WITHIN if is_within else DISAGREES)


def _verdicts(
    reference: ReferenceTables, claims: Columns, departures: Mapping[str, _Departure]
) -> Iterator[Compared]:
    rebuilt = {one.claim: one.verdict for one in verdicts_of(claims)}
    for claim, old, ensembles in reference.verdicts:
        new, used = rebuilt.pop(claim, ""), [departures[name] for name in ensembles.split()]
        row = Compared(LEDGER, claim, "verdict", SAME if new == old else DISAGREES, old, new)
        # The exact theory decides, but another sample may be too imprecise to witness it.
        is_unwitnessed = new != old and NOT_CHECKED in (old, new) and any(one.note for one in used)
        if is_unwitnessed or not all(one.has_simulation for one in used):
            row = row._replace(outcome=NOT_COMPARED, note="rests on an ensemble that was changed")
        yield row
    yield from (Compared(LEDGER, name, "verdict", DISAGREES, "", rebuilt[name]) for name in rebuilt)
