"""What biases an aligned ensemble, in words."""

from collections.abc import Iterator

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.spelling import option
from targetstate.tracks import clock
from targetstate.tracks.alignment.options import AlignOptions
from targetstate.tracks.sorted_tracks import SortedTracks
from targetstate.wording import counted

# With 30 tracks a variance is known to about a quarter of itself.
FEW_TRACKS = 30
# A gap is longer than this many usual steps. That is halfway to a skipped frame, so that jitter
# does not count as one.
_GAP = 1.5


def about_the_ends(
    whole: SortedTracks, arrived: SortedTracks, approach: str, options: AlignOptions
) -> Iterator[str]:
    """Signs that the tracks' ends are not first arrivals at a target that absorbs them."""
    if options.end_at_last:
        yield from _about_negative_distances(arrived)
    elif not options.every_arrival:
        yield from _about_leaving(whole, arrived)
        yield from _about_the_far_side(whole, approach)


def _about_leaving(whole: SortedTracks, arrived: SortedTracks) -> Iterator[str]:
    away = np.append(np.flatnonzero(whole.value > 0), len(whole.value))
    next_away = away[np.searchsorted(away, arrived.source_last)]
    track_end = whole.last[np.searchsorted(whole.last, arrived.source_last)]
    if leaving := int(np.sum(next_away <= track_end)):
        yield (
            f"{leaving:,} of {counted(arrived.count, 'aligned track')} left the target again, so "
            "it does not absorb them. Only the first arrival is used; "
            f"{option('every_arrival', True)} uses each."
        )


def _about_the_far_side(whole: SortedTracks, approach: str) -> Iterator[str]:
    if beyond := int(np.sum(whole.value[whole.first] < 0)):
        other = "below" if approach == "above" else "above"
        yield (
            f"{counted(beyond, 'track')} started {other} the target, which is past it for an "
            f"approach from {approach}. To align those instead, use {option('approach', other)}."
        )


def _about_negative_distances(arrived: SortedTracks) -> Iterator[str]:
    if early := int(np.sum((arrived.value <= 0) & ~arrived.is_last)):
        yield (
            f"{counted(early, 'sample')} lay at or past the target before the track's last "
            "sample. They are kept, with a distance of 0 or less."
        )


def about_sampling(tau: FloatArray, *, is_shared: bool) -> Iterator[str]:
    step = clock.usual_step(tau)
    if not is_shared:
        between = clock.steps(tau)
        yield (
            f"Sampling is uneven: steps run from {between.min():.6g} to {between.max():.6g}. "
            "Every tau is kept as it is, so few tracks may share one. "
            f"{option('tau_step', format(step, '.3g'))} bins them."
        )
    last_steps = tau[:-1][tau[1:] == 0]
    if gaps := int(np.sum(last_steps > _GAP * step)):
        yield (
            f"{counted(gaps, 'track')} had a gap just before arrival, of up to "
            f"{last_steps.max():.6g} where the usual step is {step:.6g}. The arrival may lie "
            "anywhere in the gap, so their tau may be too large."
        )


def about_sample_size(durations: FloatArray, largest_tau: float) -> Iterator[str]:
    if len(durations) < FEW_TRACKS:
        yield (
            f"The sample size is small: only {counted(len(durations), 'track')}. With fewer than "
            f"{FEW_TRACKS}, moments and their standard errors are rough."
        )
    elif (reach := np.sort(durations)[-FEW_TRACKS]) < largest_tau:
        yield (
            f"Fewer than {FEW_TRACKS} tracks reach beyond tau = {reach:.6g}. Moments there are "
            "rough, and describe the longest tracks only. "
            f"{option('tau_max', format(reach, '.6g'))} leaves them out."
        )
