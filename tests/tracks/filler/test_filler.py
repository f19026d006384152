"""Filler is left out by default, and motion is not."""

import re

import numpy as np
import pandas as pd
import pytest
from movies import HONEST, SPOILT, births_and_deaths, decay, pulled, table

import targetstate as ts

KINDS = ("jumps", "wild", "held", "interpolated")
BASE = np.array([[9, 7, 4, 2, 0, np.nan], [8, 6, 3, 0, np.nan, np.nan], [10, 9, 7, 5, 4, 0]])


def align(movie, **options):
    return ts.align(table(movie), **{"approach": "above", "need_arrival": False} | options)


def filler(aligned):
    return {kind: count for kind, count in aligned.left_out.items() if kind in KINDS}


def assert_as_if_skipped(aligned, movie, absent, **options):
    truth = align(np.where(absent, np.nan, movie), keep_filler=True, **options)
    assert aligned.counts == truth.counts
    pd.testing.assert_frame_equal(aligned.samples, truth.samples)


def spoil(kind, seed, tracks=100):
    where, fill, _ = SPOILT[kind]
    rng = np.random.default_rng(seed)
    movie = pulled(rng, tracks).round(7)
    absent = where(rng, movie)
    return fill(movie, absent).round(7), absent


@pytest.mark.parametrize("kind", HONEST)
@pytest.mark.parametrize("seed", range(2))
def test_an_honest_movie_loses_nothing(kind, seed):
    assert not filler(align(HONEST[kind](np.random.default_rng(seed), 50)))


@pytest.mark.parametrize("kind", SPOILT)
@pytest.mark.parametrize("seed", range(2))
def test_filler_is_left_out_counted_and_named(kind, seed):
    spoilt, absent = spoil(kind, seed)
    aligned = align(spoilt)
    assert_as_if_skipped(aligned, spoilt, absent)
    assert len(aligned.samples) + sum(aligned.left_out.values()) == spoilt.size
    named = [re.match(r"Left out ([\d,]+) sample", text) for text in aligned.warnings]
    assert [found[1] for found in named if found] == [f"{n:,}" for n in filler(aligned).values()]


@pytest.mark.parametrize("kind", ["lost, then 0", "mislinked spots", "15% held", "interpolated"])
def test_filler_can_be_kept_and_one_kind_still_forced_out(kind):
    spoilt, absent = spoil(kind, 0)
    assert not filler(align(spoilt, keep_filler=True))
    assert_as_if_skipped(align(spoilt, keep_filler=True, **{SPOILT[kind][2]: True}), spoilt, absent)


@pytest.mark.parametrize("option", ["drop_jumps", "drop_held", "drop_interpolated"])
def test_an_option_leaves_honest_tracks_as_they_are(option):
    movie = pulled(np.random.default_rng(0), 20)
    assert_as_if_skipped(align(movie, **{option: True}), movie, False)


@pytest.mark.parametrize("kind", ["lost, then 0", "mislinked spots", "15% held", "interpolated"])
def test_the_unit_and_the_side_make_no_difference(kind):
    spoilt, _ = spoil(kind, 0)
    mirrored = align((500 - 1000 * spoilt).round(4), target=500, approach="below")
    assert filler(mirrored) == filler(align(spoilt))


def test_tracks_that_are_lost_are_named_and_never_arrive():
    movie = pulled(np.random.default_rng(0), 200)
    movie = movie[(movie[:, -1] == 0) & (movie[:, 4] > 2.5)]
    movie[[3, 17, 60], 5:] = 0
    aligned = align(movie)
    assert aligned.counts["never_arrived"] == 3
    assert "168 samples of 3 tracks ('3', '17', '60'; the first is 0 at" in aligned.warnings[0]


@pytest.mark.parametrize("code", [-999, -9999.9, -1e30, 1e8])
def test_one_code_is_found_in_the_smallest_table(code):
    movie = BASE.copy()
    movie[2, 1] = code
    assert_as_if_skipped(align(movie), movie, movie == code)


@pytest.mark.parametrize("options", [{}, {"end_at_last": True}])
def test_the_smallest_honest_table_loses_nothing(options):
    assert not filler(align(BASE, **options))


@pytest.mark.parametrize(
    ("tracks", "options", "padded"),
    [
        ([[0, 0, 21, 24, 26, 30], [22, 25, 27, 31], [20, 23, 26, 28, 30]], {"target": 30}, 2),
        ([[21, 22, 24, 0, 0], [22, 23, 25, 0], [20, 21, 22, 0, 0]], {"end_at_last": True}, 5),
        ([[9, 7, 4, 2, 0], [8, 6, 3, 0], [40, 38, 37, 0, 0]], {}, 2),
    ],
    ids=["before", "after the last", "at the target"],
)
def test_padding_with_0_is_found_in_the_smallest_table(tracks, options, padded):
    movie = pd.DataFrame(map(pd.Series, tracks)).to_numpy()
    aligned = align(movie, approach="below" if options else "above", **options)
    assert filler(aligned) == {"jumps": padded}


@pytest.mark.parametrize("options", [{"target": 12}, {"end_at_last": True}])
def test_padding_with_0_is_found_where_0_is_not_the_target(options):
    movie = 10 + np.random.default_rng(0).normal(0.1, 0.1, (40, 50)).cumsum(axis=1)
    movie[:5, 8:] = 0
    assert filler(align(movie, approach="below", **options)) == {"jumps": 5 * 42}


def test_padding_at_every_start_is_no_start_at_the_target():
    movie = pulled(np.random.default_rng(0), 40)
    movie[:, :3] = 0
    assert_as_if_skipped(align(movie), movie, np.arange(movie.shape[1]) < 3)


def test_once_0_is_known_to_fill_gaps_it_does_so_near_the_target_too():
    rng = np.random.default_rng(0)
    movie = pulled(rng, 60)
    absent = (rng.random(movie.shape) < 0.05) & (np.roll(movie, -1, axis=1) > 0)
    absent[:, [0, -1]] = False
    assert_as_if_skipped(align(np.where(absent, 0, movie)), movie, absent)


@pytest.mark.parametrize("code", [-999, None])
def test_what_follows_an_arrival_is_no_concern(code):
    movie = pulled(np.random.default_rng(0), 60)
    over = np.minimum.accumulate(movie, axis=1) < 1
    last = movie[np.arange(60), over.argmax(axis=1)][:, None]
    after = np.where(np.roll(over, 1, axis=1) & over, code or last, movie)
    assert not filler(align(after, target=1))


def test_a_reset_to_0_is_no_padding():
    rise = np.random.default_rng(0).normal(0.1, 0.03, (10, 20, 30)).cumsum(axis=2)
    movie = (rise - rise[:, :, :1]).reshape(10, -1)
    assert not filler(align(movie, target=2, approach="below", every_arrival=True))


def test_an_interrupted_cycle_is_not_the_end_of_a_battery():
    rng = np.random.default_rng(0)
    movie = 2 - np.arange(150) * rng.uniform(0.005, 0.008, (6, 1)) + rng.normal(0, 0.003, (6, 150))
    absent = np.zeros(movie.shape, bool)
    absent[[0, 2, 2], [20, 11, 45]] = True
    movie[absent] = 0.31, 0.9, 1.22
    assert_as_if_skipped(align(movie, target=1.4), movie, absent, target=1.4)


@pytest.mark.slow
def test_with_held_frames_the_noise_is_right():
    found = ts.analyze(align(spoil("15% held", 0, 200)[0])).parameters
    # Time counts frames of 0.2. Three standard errors, where an interval has four.
    for name, true in (("D", 0.2 * 0.2), ("beta", 0)):
        assert abs(found[name].estimate - true) < 0.75 * (found[name].high - found[name].low)


@pytest.mark.parametrize("unit", [1, 0.1])
@pytest.mark.parametrize("seed", range(3))
def test_long_holds_are_found_among_the_repeats_that_rounding_makes(unit, seed):
    where, fill, _ = SPOILT["held for 8 frames"]
    rng = np.random.default_rng(seed)
    movie = (np.ceil(10 * pulled(rng, 60)) * unit).round(1)
    absent = where(rng, movie)
    # The short repeats are measured, and they stay.
    truth = align(np.where(absent, np.nan, movie), keep_filler=True).samples
    assert len(align(fill(movie, absent)).samples) == pytest.approx(len(truth), rel=0.03)


COARSE = {
    "one decimal": lambda rng: (8 + rng.normal(-0.25, 0.3, (150, 61)).cumsum(axis=1)).round(1),
    "counts": lambda rng: births_and_deaths(rng, 150, (200, 201), 0.1, 0.2),
}


@pytest.mark.parametrize("kind", COARSE)
@pytest.mark.parametrize("seed", range(3))
def test_among_coarse_values_only_the_filler_goes(kind, seed):
    movie = COARSE[kind](np.random.default_rng(seed))
    absent = np.zeros(movie.shape, bool)
    absent[:7, 6:] = absent[7:19, 6:11] = True
    spoilt = np.where(absent, np.where(np.arange(150)[:, None] < 7, movie[:, 5:6], 0), movie)
    found, truth = align(spoilt), align(np.where(absent, np.nan, movie), keep_filler=True)
    assert found.counts == truth.counts
    assert len(found.samples) == len(truth.samples)


def test_a_doubt_that_matters_is_refused_and_both_ways_on_work():
    """Each track stands quite still once, for long. The next step suits a rest and a hold alike."""
    steps = np.random.default_rng(0).normal(-0.1, 0.2, (2, 40))
    steps[:, 5:15] = 0
    steps[:, 15] = -0.5
    movie = 9 + steps.cumsum(axis=1)
    with pytest.raises(ts.InputError, match=r"cannot tell.*drop_held=True.*keep_filler=True"):
        align(movie)
    assert filler(align(movie, drop_held=True)) == {"held": 20}
    assert not filler(align(movie, keep_filler=True))


def in_a_plane():
    """Walkers that drift toward the point (420, 310), as the axes, tracks and frames."""
    rng = np.random.default_rng(0)
    angle = rng.uniform(0, 2 * np.pi, (40, 1))
    straight = np.linspace(12, 0, 50) * np.array([np.cos(angle), np.sin(angle)])
    return straight + rng.normal(0, 0.15, straight.shape).cumsum(axis=2) + [[[420]], [[310]]]


def align_plane(x, y, **options):
    frame = table(y).rename(columns={"value": "y"}).assign(x=x.ravel())
    tracks = ts.read_tracks(frame, position=["x", "y"], target_point=(420, 310))
    return ts.align(tracks, target=3, **options)


@pytest.mark.parametrize(
    "kind", ["0 in gaps", "-999 in gaps", "mislinked spots", "15% held", "interpolated"]
)
def test_filler_in_one_coordinate_takes_its_sample(kind):
    x, y = in_a_plane().round(4)
    absent = np.zeros(x.shape, bool)
    absent[::2, 6 : 7 if kind == "mislinked spots" else 8] = True
    spoilt = SPOILT[kind][1](x, absent).round(4)
    truth = align_plane(np.where(absent, np.nan, x), y, keep_filler=True)
    pd.testing.assert_frame_equal(align_plane(spoilt, y).samples, truth.samples)


@pytest.mark.parametrize("transform", ["log", "cbrt"])
def test_filler_is_judged_on_the_values_as_they_were_written(transform):
    spoilt, _ = spoil("interpolated", 0)
    tracks = ts.read_tracks(table(spoilt + 1), transform=transform)
    assert filler(ts.align(tracks, target=1)) == filler(align(spoilt))


@pytest.mark.parametrize("form", ["{:.4g}", "{:.2f}", "{!r}"])
def test_values_that_span_many_powers_of_ten_lose_nothing(form):
    movie = np.exp(np.random.default_rng(0).normal(0.4, 0.1, (40, 50)).cumsum(axis=1))
    written = np.vectorize(lambda value: float(form.format(float(value))))(movie)
    assert not filler(align(written, target=1e8, approach="below"))


def growing_cells():
    rng = np.random.default_rng(0)
    size = 2 * np.exp(0.025 * np.arange(40)) + rng.normal(0, 0.02, (30, 40))
    return np.where(np.arange(40) < rng.integers(25, 35, (30, 1)), size, np.nan).round(3)


@pytest.mark.parametrize("kind", ["lost, then 0", "lost, then held"])
def test_a_cell_that_is_lost_has_not_divided(kind):
    _, fill, option = SPOILT[kind]
    movie, options = growing_cells(), {"end_at_last": True, "approach": "below"}
    absent = ~np.isnan(movie) & (np.arange(30)[:, None] < 6) & (np.arange(40) > 12)
    spoilt = np.where(absent, fill(movie, absent), movie)
    counts = align(spoilt, **options).counts
    assert (counts["aligned"], counts["never_arrived"]) == (24, 6)
    assert align(spoilt, **options, **{option: True}).counts["aligned"] == 30


def test_padding_after_every_division_is_no_loss():
    movie, options = growing_cells(), {"end_at_last": True, "approach": "below"}
    assert_as_if_skipped(align(np.nan_to_num(movie), **options), movie, False, **options)


def test_tracks_of_another_scale_hide_no_wild_sample():
    spoilt, absent = spoil("mislinked spots", 0, 30)
    both = np.vstack([spoilt, 100 * pulled(np.random.default_rng(1), 60)])
    assert_as_if_skipped(align(both), both, np.vstack([absent, np.zeros((60, 61), bool)]))


@pytest.mark.parametrize("rows", [[0], [1], [5], [5, 6, 7, 8, 9, 10]])
def test_huge_values_go_wherever_they_stand_and_take_nothing_with_them(rows):
    rng = np.random.default_rng(0)
    movie = rng.normal(0.02, 0.1, (40, 200)).cumsum(axis=1).round(4)
    movie -= movie[:, :1]
    movie[0, rows] = rng.uniform(1e8, 2e8, len(rows))
    options = {"target": 1, "approach": "below"}
    aligned = align(movie, **options)
    assert_as_if_skipped(aligned, movie, movie > 1e7, **options)
    assert aligned.filler["time"].tolist() == rows


def test_in_a_smooth_track_a_sample_may_be_wild_by_less_than_a_step():
    rng = np.random.default_rng(0)
    movie = 30 - np.arange(40) * rng.uniform(0.9, 1.1, (12, 1)) + rng.normal(0, 0.01, (12, 40))
    absent = np.zeros(movie.shape, bool)
    absent[[2, 7], [10, 20]] = True
    assert_as_if_skipped(align(movie - 0.6 * absent), movie, absent)


@pytest.mark.parametrize("reading", [1.7, 0, -1])
@pytest.mark.parametrize("counted", [True, False])
def test_one_low_reading_in_a_steep_decay_is_no_arrival(reading, counted):
    rng = np.random.default_rng(0)
    movie = births_and_deaths(rng, 30, (950, 1050), 0, 0.12) if counted else decay(rng, 30)
    absent = np.zeros(movie.shape, bool)
    absent[0, 8] = True
    assert_as_if_skipped(align(np.where(absent, reading, movie), target=5), movie, absent, target=5)


@pytest.mark.parametrize("readings", [[-3.1, np.nan, np.nan, np.nan], [-2.3, -2.6, -2.1, -2.4, -2]])
@pytest.mark.parametrize("seed", range(4))
def test_a_mislink_that_lasts_or_ends_in_a_gap_is_no_arrival(readings, seed):
    movie = 20 + np.random.default_rng(seed).normal(-0.4, 0.6, (30, 80)).cumsum(axis=1)
    absent = np.zeros(movie.shape, bool)
    absent[0, 10 : 10 + len(readings)] = True
    movie[absent] = readings
    assert_as_if_skipped(align(movie), movie, absent)


@pytest.mark.parametrize("seed", range(4))
def test_an_arrival_must_hold_on_the_scale_of_the_transform_too(seed):
    movie = 1e4 * np.exp(np.random.default_rng(seed).normal(-0.15, 0.2, (30, 80)).cumsum(axis=1))
    movie[0, 10] /= 1e4
    aligned = ts.align(ts.read_tracks(table(movie), transform="log"), target=5)
    assert aligned.filler["time"].tolist() == [10]


def test_a_code_at_every_first_frame_is_no_common_start():
    movie = pulled(np.random.default_rng(0), 40)
    movie[:, 0] = 999
    assert_as_if_skipped(align(movie), movie, movie == 999)


def test_a_spike_at_a_threshold_is_an_arrival():
    rng, voltage = np.random.default_rng(0), [np.full(4, -70.0)]
    for kicks in rng.normal(0, 0.5, (600, 4)):
        moved = voltage[-1] + 0.05 * (-48 - voltage[-1]) + kicks
        spikes = np.where(moved < -50, moved, rng.normal(30, 1, 4))
        voltage.append(np.where(voltage[-1] > 0, -70, spikes))
    assert not filler(
        align(np.transpose(voltage), target=-50, approach="below", every_arrival=True)
    )


def test_a_line_between_counts_is_known_by_its_fractions():
    movie = births_and_deaths(np.random.default_rng(0), 60, (30, 60), 0.1, 0.15)
    absent = (np.arange(61) % 10 > 6) & (np.arange(61) < 20) & (movie > 0)
    aligned = align(SPOILT["interpolated"][1](movie, absent))
    assert filler(aligned) and np.all(aligned.samples["distance"] % 1 == 0)
