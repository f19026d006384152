"""A rebuild against the reference tables: a few numbers of each ensemble, and the claims' verdicts.

A rebuilt number x, with the error e, agrees with the recorded x0 and e0 if

    |x - x0| ≤ max(ROUNDING |x0|, tolerance).

For a simulation the tolerance is 5 sqrt(e² + e0²), which is a two-sample z-test. For the exact
solver it is e + e0, the sum of its two bounds. A formula has none, and a verdict must be equal.
docs/methods/paper.md says what this catches.
"""

import math
import textwrap
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import FiniteFloat

from targetstate.arrays import Columns
from targetstate.estimation.curves import EnsembleCurves, MomentCurves
from targetstate.paper.agreement import MIN_PATHS
from targetstate.paper.claims import NOT_CHECKED
from targetstate.wording import counted

SOURCES = {
    "simulation": "Simulation",
    "paper": "Paper's formulas",
    "exact": "Exact theory",
    "ledger": "Verdicts",
}
OUTCOMES = ("same to rounding", "within errors", "disagrees", "not compared")
SAME, WITHIN, DISAGREES, NOT_COMPARED = OUTCOMES

# The tables have ten digits, so they round by up to 5e-10.
ROUNDING = 1e-8
# Another processor can round a step otherwise and so flip a path. At worst it flips all, and the
# samples are independent. Chance takes one of 324 normal deviates this far in 1 of 5,000 rebuilds.
STANDARD_ERRORS = 5
# The relative error that the exact solver promises where it has converged.
_SOLVER_ERROR = 1e-4


class RecordedNumber(NamedTuple):
    """`error` is a simulation's standard error, the solver's bound, or 0 for a formula."""

    ensemble: str
    source: Literal["simulation", "paper", "exact"]
    quantity: str
    tau: FiniteFloat
    tau_prime: FiniteFloat
    value: FiniteFloat
    error: FiniteFloat

    @property
    def key(self) -> tuple[Any, ...]:
        return self.ensemble, self.source, self.quantity, self.tau, self.tau_prime


class RecordedVerdict(NamedTuple):
    """`ensembles` names the simulations that the verdict rests on, with spaces between."""

    claim: str
    verdict: str
    ensembles: str = ""


class ReferenceTables(NamedTuple):
    settings: dict[str, dict[str, Any]]
    numbers: list[RecordedNumber]
    verdicts: list[RecordedVerdict]


class Compared(NamedTuple):
    """A row of results/verification.csv: a number of the ensemble `name`, or a claim's verdict.

    `relative` is the difference over the reference, and `errors` the difference over its error.
    `note` says how the ensemble's settings depart from the recorded ones.
    """

    source: str
    name: str
    quantity: str
    outcome: str
    reference: str = ""
    rebuilt: str = ""
    relative: float = math.nan
    errors: float = math.nan
    note: str = ""


def record(ensembles: Iterable[EnsembleCurves], claims: Columns) -> ReferenceTables:
    """A build, as a reference for others."""
    settings = {}
    numbers: list[RecordedNumber] = []
    for ensemble in ensembles:
        settings[ensemble.settings["name"]] = defining(ensemble.settings)
        # Standard errors are trusted only up to the last tau that has enough paths.
        count = int(np.sum(ensemble.n >= max(MIN_PATHS, ensemble.n[0] / 2)))
        points = [math.ceil(share * count) - 1 for share in (0.1, 0.5, 1)]
        numbers += _numbers(ensemble, _as_written(ensemble.simulation.tau[points]))
    return ReferenceTables(settings, numbers, _verdicts(claims))


def defining(settings: Mapping[str, Any]) -> dict[str, Any]:
    """An ensemble's settings, without those that follow from its name and its seed."""
    return {key: value for key, value in settings.items() if key not in ("name", "stream")}


def _as_written(times: Iterable[float]) -> list[float]:
    return [float(f"{tau:.10g}") for tau in times]


def _verdicts(claims: Columns) -> list[RecordedVerdict]:
    columns = (claims[name].tolist() for name in RecordedVerdict._fields)
    return [RecordedVerdict(*row) for row in zip(*columns, strict=True)]


def _numbers(ensemble: EnsembleCurves, times: Collection[float]) -> Iterator[RecordedNumber]:
    """The moments at those of the `times` that the ensemble has. A NaN is left out."""
    name, tau = ensemble.settings["name"], _as_written(ensemble.simulation.tau)
    points = [point for point, time in enumerate(tau) if time in times]
    sources: dict[Any, MomentCurves] = {"simulation": ensemble.simulation} | ensemble.theories
    for source, curves in sources.items():
        for quantity in ("survival", "mean", "variance", "covariance"):
            # The paper's formulas say nothing of how many paths are present.
            if not curves.converged or (source, quantity) == ("paper", "survival"):
                continue
            values = getattr(curves, quantity)
            for place in combinations(points, values.ndim):
                if math.isfinite(value := float(values[place])):
                    error = _error(ensemble, source, quantity, place, value)
                    at = tau[place[0]], tau[place[-1]]
                    yield RecordedNumber(name, source, quantity, *at, value, error)


def _error(
    ensemble: EnsembleCurves, source: str, quantity: str, place: tuple[int, ...], value: float
) -> float:
    if source == "paper":
        return 0.0
    if source == "exact" and quantity == "covariance":
        # The solver measures a covariance against its two standard deviations.
        return _SOLVER_ERROR * math.sqrt(ensemble.theories[source].variance[list(place)].prod())
    if source == "exact":
        return _SOLVER_ERROR * value
    if quantity == "survival":
        # A count has the binomial error, and no less than one path.
        paths = ensemble.settings["trajectories"]
        return max(math.sqrt(value * (1 - value) / paths), 1 / paths)
    return float(ensemble.simulation.errors[quantity][place])


class _Departure(NamedTuple):
    """How an ensemble's settings depart from the recorded ones, and which sources still compare."""

    note: str = ""
    comparable: Collection[str] = ("simulation", "paper", "exact")
    is_reseeded: bool = False


def compare_rebuild(
    reference: ReferenceTables, ensembles: Iterable[EnsembleCurves], claims: Columns
) -> list[Compared]:
    """`ensembles` are those of the reference that the configuration still has."""
    departures = dict.fromkeys(reference.settings, _Departure("is not in the configuration", ()))
    recorded, rebuilt = {number.key: number for number in reference.numbers}, {}
    for ensemble in ensembles:
        name = ensemble.settings["name"]
        departure = departures[name] = _departure(reference.settings[name], ensemble)
        times = {number.tau for number in reference.numbers if number.ensemble == name}
        for number in _numbers(ensemble, times):
            if number.source in departure.comparable:
                rebuilt[number.key] = number
    rows = [
        _compare_number(number, recorded.get(key), rebuilt.get(key), departures[number.ensemble])
        for key, number in (recorded | rebuilt).items()
    ]
    return [*rows, *_compare_verdicts(reference.verdicts, _verdicts(claims), departures)]


def _departure(recorded: Mapping[str, Any], ensemble: EnsembleCurves) -> _Departure:
    given = defining(ensemble.settings)
    changes = {
        key: f"{key} = {_as_yaml(given.get(key))} instead of {_as_yaml(recorded.get(key))}"
        for key in {**recorded, **given}
        if given.get(key) != recorded.get(key)
    }
    is_reseeded = bool(changes.pop("seed", None))
    if ensemble.source is None:
        changes.pop("trajectories", None)
        changes["simulate"] = "simulate: false"
    if not changes:
        return _Departure("has another seed", is_reseeded=True) if is_reseeded else _Departure()
    has_same_theory = changes.keys() <= {"trajectories", "simulate"}
    note = f"has {', and '.join(changes.values())}"
    return _Departure(note, ("paper", "exact") if has_same_theory else ())


def _as_yaml(value: Any) -> str:
    return "null" if value is None else str(value).replace("'", "")


def _compare_number(
    number: RecordedNumber,
    old: RecordedNumber | None,
    new: RecordedNumber | None,
    departure: _Departure,
) -> Compared:
    """`number` is whichever of the two exists. One that only one side has disagrees."""
    times = " and ".join(dict.fromkeys(f"{tau:g}" for tau in (number.tau, number.tau_prime)))
    values = [f"{side.value:.10g}" if side else "" for side in (old, new)]
    quantity = f"{number.quantity} at tau = {times}"
    row = Compared(number.source, number.ensemble, quantity, DISAGREES, values[0], values[1])
    if number.source not in departure.comparable:
        return row._replace(outcome=NOT_COMPARED, note=departure.note)
    if is_simulated := number.source == "simulation":
        row = row._replace(note=departure.note)
    if old is None or new is None:
        return row

    gap = abs(new.value - old.value)
    error = math.hypot(old.error, new.error) if is_simulated else old.error + new.error
    tolerance = STANDARD_ERRORS * error if is_simulated else error
    # Independent samples may share a value, such as a survival of 1, but they are not the same.
    if gap <= ROUNDING * abs(old.value) and not (is_simulated and departure.is_reseeded):
        row = row._replace(outcome=SAME)
    elif gap <= tolerance:
        row = row._replace(outcome=WITHIN)
    relative = gap / abs(old.value) if old.value else math.inf
    return row._replace(
        relative=relative if gap else 0.0, errors=gap / error if error else math.nan
    )


def _compare_verdicts(
    recorded: Iterable[RecordedVerdict],
    rebuilt: Iterable[RecordedVerdict],
    departures: Mapping[str, _Departure],
) -> Iterator[Compared]:
    remaining = {row.claim: row.verdict for row in rebuilt}
    for claim, old, ensembles in recorded:
        new, used = remaining.pop(claim, ""), [departures[name] for name in ensembles.split()]
        row = Compared("ledger", claim, "verdict", SAME if new == old else DISAGREES, old, new)
        is_changed = any("simulation" not in departure.comparable for departure in used)
        is_reseeded = any(departure.is_reseeded for departure in used)
        # The exact theory decides, but another sample may be too imprecise to witness it.
        if is_changed or (is_reseeded and new != old and NOT_CHECKED in (old, new)):
            row = row._replace(outcome=NOT_COMPARED, note="rests on an ensemble that was changed")
        yield row
    for claim, new in remaining.items():
        yield Compared("ledger", claim, "verdict", DISAGREES, "", new)


def passes(rows: Sequence[Compared]) -> bool:
    """Nothing may disagree, and a number must agree, since some verdicts need no ensemble."""
    if any(row.outcome == DISAGREES for row in rows):
        return False
    return any(row.outcome != NOT_COMPARED for row in rows if row.source != "ledger")


def overview(rows: Sequence[Compared]) -> str:
    """The outcomes for each source, and the ensembles that are not as the reference has them."""
    lines = [f"{'':16}  {'  '.join(OUTCOMES)}  largest difference"]
    for source, title in SOURCES.items():
        own = [row for row in rows if row.source == source]
        counts = Counter(row.outcome for row in own)
        cells = "  ".join(f"{counts[outcome]:{len(outcome)}}" for outcome in OUTCOMES)
        numbers = [row for row in own if not math.isnan(row.relative)]
        largest = _difference(max(numbers, key=_severity)) if numbers else ""
        lines.append(f"{title:16}  {cells}  {largest}".rstrip())

    skipped = {(row.source, row.name) for row in rows if row.outcome == NOT_COMPARED}
    notes = {row.name: row.note for row in rows if row.source == "simulation" and row.note}
    names_by_reason = defaultdict(list)
    for name, note in notes.items():
        if ("exact", name) in skipped:
            how = "Not compared"
        elif ("simulation", name) in skipped:
            how = "Compared in theory only"
        else:
            how = "Compared as an independent sample"
        names_by_reason[f"{how}, since it {note}"].append(name)
    if notes:
        lines.append("")
    for reason, names in names_by_reason.items():
        lines.append(_wrapped(f"{reason}: {', '.join(names)}", indent="  "))
    if verdicts := sum(source == "ledger" for source, _ in skipped):
        lines.append(f"Not compared, since they rest on those: {counted(verdicts, 'verdict')}")
    return "\n".join(lines)


def conclusion(rows: Sequence[Compared], table: str) -> str:
    """Whether the rebuild is verified, and if not, what to do. `table` is the file of the rows."""
    counts = Counter(row.outcome for row in rows)
    if counts[DISAGREES]:
        head = f"Not verified: {counts[DISAGREES]:,} of {len(rows):,} entries disagree."
        advice = (
            f"Each entry is in {table}. Another processor does not explain this. Undo any edits to "
            "the code or the reference tables, and install the versions in requirements.lock. If "
            "the change is meant, run `snakemake rewrite_reference` in the checkout."
        )
        return "\n".join([head, *_worst_disagreements(rows), _wrapped(advice)])
    if not passes(rows):
        return _wrapped(
            "Not verified: no number was compared, since no ensemble is as the reference has it. "
            "Run without overlays, or in a folder fresh from `targetstate init`."
        )

    agree, within, skipped = counts[SAME] + counts[WITHIN], counts[WITHIN], counts[NOT_COMPARED]
    if skipped:
        text = f"Verified in part: {agree:,} entries agree, and {skipped:,} were not compared."
    elif within:
        text = f"Verified: all {agree:,} entries agree, {within:,} of them only within errors."
    else:
        text = f"Verified: all {agree:,} entries are the same to rounding."
    # If a share f of the paths flips, an estimate moves by about sqrt(f) standard errors.
    with_same_seed = [row for row in rows if row.outcome == WITHIN and not row.note]
    if any(row.source == "simulation" and row.errors > 1 for row in with_same_seed):
        text += (
            " Some differ by more than a few flipped paths explain, so the random numbers, the "
            "simulator or the reference tables have changed."
        )
    elif with_same_seed:
        text += " Another processor can flip a random path, or the solver's grid."
    return _wrapped(f"{text} Each entry is in {table}.")


def _worst_disagreements(rows: Sequence[Compared]) -> Iterator[str]:
    """A line for each source and each of its ensembles or claims."""
    groups = defaultdict(list)
    for row in rows:
        if row.outcome == DISAGREES:
            groups[row.source, row.name].append(row)
    for (source, name), group in groups.items():
        worst = max(group, key=_severity)
        line = f"  {SOURCES[source]}, {name}: {worst.quantity} is {worst.rebuilt or 'missing'}"
        line += f" (reference: {worst.reference or 'missing'})"
        if not math.isnan(worst.relative):
            line += f", off by {_difference(worst)}"
        yield f"{line}, and {len(group) - 1} more" if len(group) > 1 else line


def _counts_in_errors(row: Compared) -> bool:
    return row.source == "simulation" and row.outcome != SAME and not math.isnan(row.errors)


def _severity(row: Compared) -> tuple[bool, bool, float]:
    """A missing entry is the worst. A simulation that has moved ranks by its standard errors."""
    size = row.errors if _counts_in_errors(row) else row.relative
    return math.isnan(size), _counts_in_errors(row), size


def _difference(row: Compared) -> str:
    if _counts_in_errors(row):
        return f"{row.errors:.3g} standard errors"
    style = ".1%" if row.relative >= 1e-3 else ".0e"
    return f"{row.relative:{style}} of the value"


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, 100, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
