"""The comparison of a rebuild in a few lines, and whether it passes."""

import math
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from targetstate.paper.reproduction.comparison import (
    DISAGREES,
    LEDGER,
    NOT_COMPARED,
    OUTCOMES,
    SAME,
    STANDARD_ERRORS,
    WITHIN,
    Compared,
)
from targetstate.paper.reproduction.record import EXACT, PAPER, SIMULATION
from targetstate.wording import counted

_TITLES = {
    SIMULATION: "Simulation",
    PAPER: "Paper's formulas",
    EXACT: "Exact theory",
    LEDGER: "Verdicts",
}
_MOST_SHOWN = 10
_WIDTH = 100


def passes(rows: Sequence[Compared]) -> bool:
    """Some verdicts need no ensemble, so verdicts alone verify no build."""
    outcomes = {row.outcome for row in rows if row.source != LEDGER or row.outcome == DISAGREES}
    return DISAGREES not in outcomes and bool(outcomes & {SAME, WITHIN})


def overview(rows: Sequence[Compared]) -> str:
    """Counts for each source, and the ensembles that are not as the reference has them."""
    lines = [f"{'':16}  {'  '.join(OUTCOMES)}  largest difference"]
    for source, title in _TITLES.items():
        own = [row for row in rows if row.source == source]
        counts = Counter(row.outcome for row in own)
        cells = "  ".join(f"{counts[outcome]:{len(outcome)}}" for outcome in OUTCOMES)
        lines.append(f"{title:16}  {cells}  {_largest(own)}".rstrip())
    notes = list(_notes(rows))
    return "\n".join(lines + [""] * bool(notes) + notes)


def conclusion(rows: Sequence[Compared], table: str) -> str:
    """`table` names the file that has the rows."""
    counts = Counter(row.outcome for row in rows)
    if counts[DISAGREES]:
        head = f"Not verified: {counts[DISAGREES]:,} of {len(rows):,} entries disagree."
        advice = (
            f"Each entry is in {table}. Another processor does not explain this. Undo any edits to "
            "the code or the reference tables, and install the versions in requirements.lock. If "
            "the change is meant, run `snakemake rewrite_reference` in the checkout."
        )
        return "\n".join([head, *_disagreements(rows), _wrapped(advice)])
    if not passes(rows):
        return _wrapped(
            "Not verified: no number was compared, since no ensemble is as the reference has it. "
            "Run without overlays, or in a folder fresh from `targetstate init`."
        )
    compared = f"{counts[SAME] + counts[WITHIN]:,}"
    if counts[NOT_COMPARED]:
        text = f"Verified in part: {compared} entries agree, and {counts[NOT_COMPARED]:,} were "
        text += "not compared."
    elif counts[WITHIN]:
        text = f"Verified: all {compared} entries agree, {counts[WITHIN]:,} of them only within "
        text += "their errors."
    else:
        text = f"Verified: all {compared} entries are the same to rounding."
    return _wrapped(f"{text} {_cause(rows)}Each entry is in {table}.")


def _cause(rows: Sequence[Compared]) -> str:
    """Of differences within errors that no other seed explains."""
    differing = [row for row in rows if row.outcome == WITHIN and not row.note]
    # If a share f of the paths flips, an estimate moves by about sqrt(f) of these errors.
    if any(row.source == SIMULATION and row.errors > 1 for row in differing):
        return (
            "Some differ by more than a few flipped paths explain, so the random numbers, the "
            "simulator or the reference tables have changed. "
        )
    return "Another processor can flip a random path, or the solver's grid. " * bool(differing)


def _largest(rows: Sequence[Compared]) -> str:
    if not (numbers := [row for row in rows if not math.isnan(row.relative)]):
        return ""
    errors = [row.errors for row in numbers if row.outcome != SAME and row.errors >= 0]
    if errors and rows[0].source == SIMULATION:
        return f"{max(errors):.2g} standard errors"
    return f"{_share(max(row.relative for row in numbers))} of the value"


def _share(relative: float) -> str:
    return f"{relative:.1%}" if relative >= 1e-3 else f"{relative:.0e}"


def _notes(rows: Sequence[Compared]) -> Iterator[str]:
    """Ensembles that depart in the same way share a line."""
    skipped = {row.name for row in rows if row.source == EXACT and row.outcome == NOT_COMPARED}
    groups: dict[str, list[str]] = defaultdict(list)
    for row in {row.name: row for row in rows if row.source == SIMULATION and row.note}.values():
        how = "Not compared" if row.name in skipped else "Compared in theory only"
        how = how if row.outcome == NOT_COMPARED else "Compared as an independent sample"
        groups[f"{how}, since it {row.note}"].append(row.name)
    for reason, names in groups.items():
        yield _wrapped(f"{reason}: {', '.join(names)}", "  ")
    if claims := sum(row.source == LEDGER and row.outcome == NOT_COMPARED for row in rows):
        yield f"Not compared, since they rest on those: {counted(claims, 'verdict')}"


def _disagreements(rows: Sequence[Compared]) -> Iterator[str]:
    """The worst entry of each ensemble and source. Each source gets its share of the lines."""
    for source, title in _TITLES.items():
        groups: dict[str, list[Compared]] = defaultdict(list)
        wrong = [row for row in rows if (row.source, row.outcome) == (source, DISAGREES)]
        for row in sorted(wrong, key=_severity, reverse=True):
            groups[row.name].append(row)
        for worst, *others in list(groups.values())[:_MOST_SHOWN]:
            more = f" (and {len(others)} more)" * bool(others)
            yield f"  {title}, {worst.name}: {_difference(worst)}{more}"
        if rest := list(groups)[_MOST_SHOWN:]:
            yield _wrapped(f"  {title}, also: {', '.join(rest)}", "    ")


def _severity(row: Compared) -> float:
    size = row.errors if row.source == SIMULATION else row.relative
    return math.inf if math.isnan(size) else size


def _difference(row: Compared) -> str:
    new, old = (
        f"{value:.8g}" if isinstance(value, float) else f'"{value}"' if value else "missing"
        for value in (row.rebuilt, row.reference)
    )
    text = f"{row.quantity} is {new}, and {old} in the reference"
    if row.source == SIMULATION and row.errors > STANDARD_ERRORS:
        return f"{text}: {row.errors:.1f} standard errors"
    return text if math.isnan(row.relative) else f"{text}: {_share(row.relative)} apart"


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
