"""From aligned tracks to the verdict."""

from dataclasses import replace

import numpy as np

from targetstate.inference import comparison, kind_of_records, scored_steps
from targetstate.inference.analysis import Analysis, Comparison
from targetstate.inference.cautions import about_few_groups, cautions, unfit
from targetstate.inference.condition import Condition, Fitted
from targetstate.inference.dynamics import read_curves
from targetstate.inference.identification import LOST_SHARE, LeftOut
from targetstate.inference.paper_scheme import paper_scheme
from targetstate.inference.power_law import judge
from targetstate.inference.records import (
    Records,
    RecordsReason,
    by_value,
    evident_kind,
    explained,
    records_of,
)
from targetstate.inference.results import Dynamics
from targetstate.inference.selection import select
from targetstate.inference.smooth import Smooth, fit_smooth
from targetstate.inference.steps import limited, to_steps
from targetstate.inference.track_table import joined, track_table
from targetstate.inference.user_laws import fit_laws, unfitted
from targetstate.spelling import option
from targetstate.tracks.alignment.conditions import Aligned, by_condition
from targetstate.tracks.analysis_options import AnalyzeOptions

_POOLED = "All that stands outside `comparison` describes the tracks of all conditions together."


def verdict(aligned: Aligned, options: AnalyzeOptions, column: str | None) -> Analysis:
    """The analysis of all tracks, and of each condition that they have or that `column` names."""
    records = records_of(aligned)
    if not (found := comparison_of(aligned, options, column)):
        analysis = _of_one_set(records, options)[0]
        return replace(analysis, warnings=(*about_few_groups(records.outcomes), *analysis.warnings))
    pooled = _of_one_set(records, options, with_factors=False)[0]
    tracks = joined([analysis.tracks for analysis in found.analyses.values()], pooled.tracks)
    return replace(pooled, comparison=found, tracks=tracks, warnings=(_POOLED, *pooled.warnings))


@np.errstate(all="ignore")
def comparison_of(
    aligned: Aligned, options: AnalyzeOptions, column: str | None
) -> Comparison | None:
    parts, notes = by_condition(aligned, column)
    analyses, conditions = {}, []
    for name in comparison.in_order(list(parts), options.control):
        records = records_of(parts[name])
        analyses[name], smooth = _of_one_set(records, options)
        reported = by_track = Fitted(analyses[name].dynamics, smooth)
        if "group" in records.outcomes:
            analysis, smooth = _attempted(records.ungrouped, options.model_copy(update={"law": ()}))
            by_track = Fitted(analysis.dynamics, smooth)
        conditions.append(Condition(name, records.outcomes, reported, by_track))
    if not conditions:
        return None
    pairs = comparison.pairs_of(conditions, bool(options.control))
    force, noise, of_force, of_noise = (
        comparison.strongest([pair.differences[name] for pair in pairs])
        for name in pairs[0].differences
    )
    spread, warnings = {"force": of_force, "noise": of_noise}, comparison.cautions(conditions)
    return Comparison(tuple(analyses), force, noise, spread, pairs, (*notes, *warnings), analyses)


# The search may try parameters that overflow. It then steps back.
@np.errstate(all="ignore")
def _of_one_set(
    records: Records, options: AnalyzeOptions, with_factors: bool = True
) -> tuple[Analysis, Smooth | None]:
    analysis, smooth = _attempted(records, options)
    fit = smooth.fit if smooth and with_factors else None
    return replace(analysis, tracks=track_table(records.outcomes, fit, analysis.dynamics)), smooth


def _attempted(records: Records, options: AnalyzeOptions) -> tuple[Analysis, Smooth | None]:
    fits: bool | None = None
    try:
        reason, fits = unfit(records.forward) or ("", None)
        if not reason:
            analysis, smooth = _analysed(records, options)
            steps = to_steps(limited(records.aligned)[0])
            has_scheme = steps and steps.tracks >= scored_steps.MIN_TRACKS
            scheme = paper_scheme(steps) if steps and has_scheme else None
            return replace(analysis, paper_scheme=scheme), smooth
    except scored_steps.TooLittle as error:
        reason = str(error)
    except np.linalg.LinAlgError:
        reason = (
            "The fit broke down, as it does where values leap by orders of magnitude. Check the "
            f"data for errors, or try a narrower {option('fit_range')}."
        )
    kind, because = _likely_kind(records, options)
    dynamics = Dynamics(kind, explained(kind, because, records), fits=fits, reasons=(reason,))
    laws = tuple(unfitted(text, reason) for text in options.law)
    notes = tuple(records.notes)
    return Analysis("undetermined", fits, (reason,), notes, dynamics=dynamics, laws=laws), None


def _likely_kind(records: Records, options: AnalyzeOptions) -> tuple[str, RecordsReason]:
    """The kind of records, where no fit can help to judge it."""
    if options.records:
        return options.records, RecordsReason.NAMED_BY_USER
    evident = evident_kind(records)
    if evident and evident[0] != "started":
        return evident
    return "arrivals", RecordsReason.ALL_ARRIVE


def _analysed(records: Records, options: AnalyzeOptions) -> tuple[Analysis, Smooth]:
    fit_range, because = options.fit_range, RecordsReason.NAMED_BY_USER
    if options.records:
        reading = kind_of_records.read_as(options.records, records, fit_range)
    else:
        reading, because = kind_of_records.choose_reading(records, fit_range)
    likelihood, notes = reading.likelihood, [*records.notes, *reading.notes]
    power_law = select(reading.pilot)

    kind = likelihood.steps.records
    is_by_value = records.has_own_ends and kind != "arrivals" and options.records != "ends"
    if is_by_value and (kind != "ends" or kind_of_records.follows_value(records, likelihood)):
        likelihood, cuts = kind_of_records.likelihood_of(
            by_value(records, records.forward), fit_range
        )
        notes = [*records.notes, *(f"For the power law: {note}" for note in reading.notes)]
        kind = "whole"
        if because is not RecordsReason.NAMED_BY_USER:
            because = RecordsReason.ONE_LAW_OF_THE_VALUE
        notes += [
            *cuts,
            "The tracks end at different values, and their steps follow the value itself. The "
            "curves hold for a track that ends at the median value. A power law of the distance to "
            "each track's own end would show differences between tracks that are not there, so it "
            "is not tested for any.",
        ]
    is_by_value = bool(likelihood.steps.source.offset)
    smooth = fit_smooth(likelihood, fit_range, None if is_by_value else power_law)
    base = Dynamics(kind, explained(kind, because, records))
    left_out: LeftOut = "few" if because is RecordsReason.ARRIVE_AS_EXPECTED else "unknown"
    if kind == "whole" and (because is RecordsReason.NAMED_BY_USER or records.ending == "every"):
        left_out = "none"
    dynamics = read_curves(base, smooth, fit_range, power_law.fit.theta.has_force, left_out)

    lost = records.missing + int(np.sum(~records.arrived))
    is_selected = kind == "ends" and lost > LOST_SHARE * records.arrived.sum()
    analysis = judge(power_law, dynamics, is_selected)
    if is_by_value:
        analysis = replace(analysis, heterogeneity=dict.fromkeys(analysis.heterogeneity))
    if analysis.model_fits and len(distance := dynamics.table["distance"]):
        dynamics = replace(dynamics, power_law_range=(float(distance[0]), float(distance[-1])))
    if kind != "ends" and records.is_cut:
        notes.append(
            f"{option('tau_max')} limits the moments, but not the fit of whole tracks. "
            f"{option('fit_range')} limits that."
        )
    if kind == "whole" and records.missing:
        notes.append(
            f"The fit misses {records.missing:,} tracks that never arrived: they have no samples."
        )

    if len(dynamics.table["distance"]):
        laws = fit_laws(options.law, smooth.fit, dynamics) if options.law else ()
    else:
        laws = tuple(unfitted(text, dynamics.reasons[0]) for text in options.law)
    warnings = dict.fromkeys([*notes, *cautions(smooth, dynamics), *analysis.warnings])
    return replace(analysis, dynamics=dynamics, laws=laws, warnings=tuple(warnings)), smooth
