"""From aligned tracks to the analysis: the kind of records, the curves, the verdict, the laws."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from targetstate.inference.analysis import Analysis, Comparison
from targetstate.inference.compare import comparison
from targetstate.inference.compare.condition import Condition, Fitted
from targetstate.inference.data.records import (
    LOST_SHARE,
    RecordsReason,
    by_value,
    explained,
    records_of,
)
from targetstate.inference.data.steps import limited, to_steps
from targetstate.inference.each_track.track_table import joined, track_table
from targetstate.inference.fit import scored_steps
from targetstate.inference.lifetimes import (
    about_lifetimes,
    enter_late,
    groups_of,
    lifetimes_of,
    survival_of,
)
from targetstate.inference.outlook import with_outlook
from targetstate.inference.results import Dynamics
from targetstate.inference.verdict.cautions import about_few_groups, cautions, unfit
from targetstate.inference.verdict.dynamics import read_curves
from targetstate.inference.verdict.identification import LeftOut, Selection
from targetstate.inference.verdict.kind_of_records import (
    NO_FIT,
    Readings,
    RecordsKind,
    choose_kinds,
    likelihood_of,
)
from targetstate.inference.verdict.paper_scheme import paper_scheme
from targetstate.inference.verdict.power_law import with_power_law
from targetstate.inference.verdict.smooth import Smooth, fit_smooth
from targetstate.inference.verdict.user_laws import fit_laws, unfitted
from targetstate.spelling import option
from targetstate.tracks.alignment.conditions import Aligned, by_condition
from targetstate.tracks.analysis_options import AnalyzeOptions

_POOLED = "All that stands outside `comparison` describes the tracks of all conditions together."


class _Curves(NamedTuple):
    dynamics: Dynamics
    smooth: Smooth | None
    notes: list[str]


# The search may try parameters that overflow. It then steps back.
@np.errstate(all="ignore")
def verdict(
    aligned: Aligned, options: AnalyzeOptions, column: str | None, looks_ahead: bool = True
) -> Analysis:
    """The analysis of all tracks, and of each condition that they have or that `column` names.

    Unless it `looks_ahead`, it has no forecasts and no covariates.
    """
    readings = Readings(records_of(aligned), options.fit_range)
    found = comparison_of(aligned, options, column, looks_ahead)
    kind = choose_kinds([readings], options.records)[0]
    analysis, smooth = _analysed(readings, kind, options, not found)
    sets = [readings.records]
    is_late = (
        next(iter(found.analyses.values())).lifetimes.late_entry if found else enter_late(sets)
    )
    survival = survival_of(readings.records, is_late, groups_of(sets), kind.name)
    analysis = replace(analysis, lifetimes=lifetimes_of(readings.records, survival, is_late))
    if found:
        tracks = joined([own.tracks for own in found.analyses.values()], analysis.tracks)
        analysis, notes = replace(analysis, comparison=found, tracks=tracks), [_POOLED]
    else:
        notes = about_few_groups(readings.records.outcomes) + about_lifetimes(sets[0], is_late)
    analysis = replace(analysis, warnings=(*notes, *analysis.warnings))
    return with_outlook(analysis, aligned, sets[0], smooth, survival) if looks_ahead else analysis


@np.errstate(all="ignore")
def comparison_of(
    aligned: Aligned, options: AnalyzeOptions, column: str | None, looks_ahead: bool = True
) -> Comparison | None:
    parts, notes = by_condition(aligned, column)
    if not (names := comparison.in_order(list(parts), options.control)):
        return None
    sets = [Readings(records_of(parts[name]), options.fit_range) for name in names]
    all_records = [readings.records for readings in sets]
    analyses, conditions, is_late, groups = {}, [], enter_late(all_records), groups_of(all_records)
    for name, readings, kind in zip(names, sets, choose_kinds(sets, options.records), strict=True):
        records = readings.records
        analysis, smooth = _analysed(readings, kind, options)
        survival = survival_of(records, is_late, groups, kind.name)
        analyses[name] = replace(analysis, lifetimes=lifetimes_of(records, survival, is_late))
        if looks_ahead:
            analyses[name] = with_outlook(analyses[name], parts[name], records, smooth, survival)
        reported = by_track = Fitted(analyses[name].dynamics, smooth)
        if "group" in records.outcomes:
            by_track = Fitted(*_curves(Readings(records.ungrouped, options.fit_range), kind)[:2])
        frame = 0.0 if isinstance(survival, str) else records.forward.frame
        conditions.append(Condition(name, records.outcomes, reported, by_track, survival, frame))
    pairs = comparison.pairs_of(conditions, bool(options.control))
    force, noise, of_force, of_noise, lifetime = (
        comparison.strongest([pair.differences[name] for pair in pairs])
        for name in pairs[0].differences
    )
    spread, warnings = {"force": of_force, "noise": of_noise}, comparison.cautions(conditions)
    notes += dict.fromkeys(x for records in all_records for x in about_lifetimes(records, is_late))
    return Comparison(
        tuple(analyses), force, noise, spread, pairs, (*notes, *warnings), analyses, lifetime
    )


def _analysed(
    readings: Readings, kind: RecordsKind, options: AnalyzeOptions, with_factors: bool = True
) -> tuple[Analysis, Smooth | None]:
    records = readings.records
    dynamics, smooth, notes = _curves(readings, kind)
    analysis = Analysis("undetermined", dynamics.fits, dynamics.reasons, (), dynamics=dynamics)
    if smooth and len(distance := dynamics.table["distance"]):
        lost = records.missing + int(np.sum(~records.arrived))
        is_selected = kind.name == "ends" and lost > LOST_SHARE * records.arrived.sum()
        analysis = with_power_law(dynamics, smooth, readings[kind.name].pilot, is_selected)
        if analysis.model_fits:
            dynamics = replace(dynamics, power_law_range=(float(distance[0]), float(distance[-1])))
        laws = fit_laws(options.law, smooth.fit, dynamics) if options.law else ()
    else:
        laws = tuple(unfitted(text, dynamics.reasons[0]) for text in options.law)
    steps = to_steps(limited(records.aligned)[0]) if smooth else None
    fit = smooth.fit if smooth and with_factors else None
    analysis = replace(
        analysis,
        dynamics=dynamics,
        laws=laws,
        scale=records.tracks.scale,
        warnings=tuple(dict.fromkeys([*notes, *analysis.warnings])),
        paper_scheme=paper_scheme(steps)
        if steps and steps.tracks >= scored_steps.MIN_TRACKS
        else None,
        tracks=track_table(records.outcomes, fit, dynamics),
    )
    return analysis, smooth


def _curves(readings: Readings, kind: RecordsKind) -> _Curves:
    """The smooth curves and their verdict, or why there are none."""
    records, name, because = readings.records, kind.name, kind.reason
    if kind.by_value:
        name = "whole"
        if because is not RecordsReason.NAMED_BY_USER:
            because = RecordsReason.ONE_LAW_OF_THE_VALUE
    set_aside = {"stuck": records.stuck, "leaps": 0}
    base = Dynamics(name, explained(name, because, records), set_aside=set_aside)
    reason, fits = unfit(records.forward) or ("", None)
    try:
        if not reason:
            return _fitted(base, readings, kind)
    except NO_FIT as error:
        broke = (
            "The fit broke down, as it does where values leap by orders of magnitude. Check the "
            f"data for errors, or try a narrower {option('fit_range')}."
        )
        reason = str(error) if isinstance(error, scored_steps.TooLittle) else broke
    return _Curves(replace(base, fits=fits, reasons=(reason,)), None, records.notes)


def _fitted(base: Dynamics, readings: Readings, kind: RecordsKind) -> _Curves:
    records, fit_range, reading = readings.records, readings.fit_range, readings[kind.name]
    likelihood, notes = reading.likelihood, reading.notes
    if kind.by_value:
        likelihood, notes = likelihood_of(by_value(records, records.forward), fit_range)
        notes.append(
            "The tracks end at different values, and their steps follow the value itself. The "
            "curves hold for a track that ends at the median value."
        )
    smooth = fit_smooth(likelihood, fit_range, None if kind.by_value else reading.pilot)
    left_out: LeftOut = "few" if kind.reason is RecordsReason.ARRIVE_AS_EXPECTED else "unknown"
    is_named = kind.reason is RecordsReason.NAMED_BY_USER
    if base.records == "whole" and (is_named or records.ending == "every"):
        left_out = "none"
    choice = Selection(left_out, reading.pilot.fit.theta.has_force, records.time_to_hurry)
    dynamics = read_curves(base, smooth, fit_range, choice)
    return _Curves(dynamics, smooth, [*records.notes, *notes, *cautions(smooth, dynamics, records)])
