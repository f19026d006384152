import re

import numpy as np
import pandas as pd
import pytest
from movies import HONEST, SPOILT, births_and_deaths, pulled, stop_and_go, table

import targetstate as ts


def about_filler(aligned):
    return [
        text for text in aligned.warnings if re.search(r"use (drop_|missing)|=True leaves", text)
    ]


def align(movie, **options):
    return ts.align(table(movie), **{"approach": "above", "need_arrival": False} | options)


@pytest.mark.parametrize("kind", [name for name in HONEST if name != "force, wide spread"])
@pytest.mark.parametrize("seed", range(3))
def test_honest_movies_raise_no_alarm(kind, seed):
    assert not about_filler(align(HONEST[kind](np.random.default_rng(seed), 100)))


@pytest.mark.parametrize("kind", SPOILT)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_filler_is_warned_of_and_its_option_restores_the_samples(kind, seed):
    where, fill, option = SPOILT[kind]
    rng = np.random.default_rng(seed)
    movie = pulled(rng, 100).round(7)
    absent = where(rng, movie)
    spoilt = fill(movie, absent).round(7)
    [warning] = about_filler(align(spoilt))
    assert option in warning or "missing='-999'" in warning

    mended, truth = align(spoilt, **{option: True}), align(np.where(absent, np.nan, movie))
    assert not about_filler(mended)
    assert mended.counts == truth.counts
    pd.testing.assert_frame_equal(mended.samples, truth.samples)
    assert len(mended.samples) + sum(mended.left_out.values()) == movie.size


def test_the_warning_names_the_lost_tracks_and_no_others():
    movie = pulled(np.random.default_rng(0), 200)
    movie[[3, 17, 120], 5:] = 0
    assert "In 3 tracks ('3', '17', '120')" in about_filler(align(movie))[0]


BASE = np.array([[9, 7, 4, 2, 0, np.nan], [8, 6, 3, 0, np.nan, np.nan], [10, 9, 7, 5, 4, 0]])


@pytest.mark.parametrize("code", [-999, -9999.9, -1e30])
def test_a_code_is_found_in_the_smallest_table_and_missing_mends_it(code):
    movie = BASE.copy()
    movie[2, 1] = code
    [warning] = about_filler(align(movie))
    written = re.search(r"missing='(.*)'", warning)[1]
    assert ts.align(ts.read_tracks(table(movie), missing=written)).counts["aligned"] == 3
    assert ts.moments(align(movie, drop_jumps=True))["mean"][0] == 3


@pytest.mark.parametrize("options", [{"target": 12}, {"end_at_last": True}])
def test_padding_with_0_is_found_where_0_is_not_the_target(options):
    movie = 10 + np.random.default_rng(0).normal(0.1, 0.1, (40, 50)).cumsum(axis=1)
    movie[:5, 8:] = 0
    assert "In 5 tracks" in about_filler(align(movie, approach="below", **options))[0]
    assert align(movie, approach="below", drop_jumps=True, **options).left_out["jumps"] == 5 * 42


def test_padding_at_every_start_is_named_when_no_track_arrives():
    movie = pulled(np.random.default_rng(0), 40)
    movie[:, :3] = 0
    with pytest.raises(ts.InputError, match=r"No track arrives.*drop_jumps=True"):
        align(movie)
    assert align(movie, drop_jumps=True).counts["started_at_target"] == 0


def test_what_follows_an_arrival_is_no_concern():
    movie = pulled(np.random.default_rng(0), 60)
    for filler in (-999, None):
        over = np.minimum.accumulate(movie, axis=1) < 1
        last = movie[np.arange(60), over.argmax(axis=1)][:, None]
        after = np.where(np.roll(over, 1, axis=1) & over, filler or last, movie)
        assert not about_filler(align(after, target=1))


def test_a_reset_to_0_is_no_padding():
    rise = np.random.default_rng(0).normal(0.1, 0.03, (10, 20, 30)).cumsum(axis=2)
    movie = (rise - rise[:, :, :1]).reshape(10, -1)
    assert not about_filler(align(movie, target=2, approach="below", every_arrival=True))


@pytest.mark.slow
def test_without_held_frames_the_noise_is_right():
    where, fill, _ = SPOILT["15% held"]
    rng = np.random.default_rng(0)
    movie = pulled(rng, 200)
    spoilt = fill(movie, where(rng, movie))
    found = ts.analyze(align(spoilt, drop_held=True)).parameters
    # Time counts frames of 0.2. Three standard errors, where an interval has four.
    for name, true in (("D", 0.2 * 0.2), ("beta", 0)):
        assert abs(found[name].estimate - true) < 0.75 * (found[name].high - found[name].low)


@pytest.mark.parametrize("option", ["drop_jumps", "drop_held", "drop_interpolated"])
def test_an_option_leaves_honest_tracks_as_they_are(option):
    movie = pulled(np.random.default_rng(0), 20)
    pd.testing.assert_frame_equal(align(movie, **{option: True}).samples, align(movie).samples)


@pytest.mark.parametrize("unit", [1, 0.1])
@pytest.mark.parametrize("seed", range(3))
def test_long_holds_are_found_among_the_repeats_that_rounding_makes(unit, seed):
    where, fill, _ = SPOILT["held for 8 frames"]
    rng = np.random.default_rng(seed)
    movie = (np.ceil(10 * pulled(rng, 60)) * unit).round(1)
    absent = where(rng, movie)
    assert "drop_held" in about_filler(align(fill(movie, absent)))[0]
    # The short repeats are measured, and they stay.
    dropped = align(fill(movie, absent), drop_held=True).samples
    truth = align(np.where(absent, np.nan, movie)).samples
    assert len(dropped) == pytest.approx(len(truth), rel=0.03)


@pytest.mark.parametrize("options", [{}, {"end_at_last": True}])
def test_whole_numbers_that_are_held_to_the_end_are_found(options):
    movie = np.rint(5000 + np.random.default_rng(0).normal(-50, 30, (60, 50)).cumsum(axis=1))
    movie[:4, 20:] = movie[:4, 19:20]
    assert "In 4 tracks" in about_filler(align(movie, **options))[0]


def test_once_0_is_known_to_fill_gaps_it_does_so_near_the_target_too():
    rng = np.random.default_rng(0)
    movie = pulled(rng, 60)
    absent = (rng.random(movie.shape) < 0.05) & (np.roll(movie, -1, axis=1) > 0)
    absent[:, [0, -1]] = False
    mended = align(np.where(absent, 0, movie), drop_jumps=True)
    pd.testing.assert_frame_equal(mended.samples, align(np.where(absent, np.nan, movie)).samples)


@pytest.mark.parametrize(
    ("tracks", "options"),
    [
        ([[0, 0, 21, 24, 26, 30], [22, 25, 27, 31], [20, 23, 26, 28, 30]], {"target": 30}),
        ([[21, 22, 24, 0, 0], [22, 23, 25, 0], [20, 21, 22, 0, 0]], {"end_at_last": True}),
        ([[9, 7, 4, 2, 0], [8, 6, 3, 0], [40, 38, 37, 0, 0]], {}),
    ],
    ids=["before", "after the last", "at the target"],
)
def test_padding_with_0_is_found_in_the_smallest_table(tracks, options):
    side = "below" if options else "above"
    movie = pd.DataFrame(map(pd.Series, tracks)).to_numpy()
    [warning] = about_filler(align(movie, approach=side, **options))
    assert "exactly 0" in warning


@pytest.mark.parametrize("options", [{}, {"end_at_last": True}])
def test_the_smallest_honest_table_raises_no_alarm(options):
    assert not about_filler(align(BASE, **options))


COARSE = {
    "one decimal": lambda rng: (8 + rng.normal(-0.25, 0.3, (150, 61)).cumsum(axis=1)).round(1),
    "counts": lambda rng: births_and_deaths(rng, 150, (200, 201), 0.1, 0.2),
}


@pytest.mark.parametrize("kind", COARSE)
@pytest.mark.parametrize("option", ["drop_held", "drop_jumps"])
@pytest.mark.parametrize("seed", range(3))
def test_among_coarse_values_the_cure_takes_the_filler_and_spares_the_rest(kind, option, seed):
    movie = COARSE[kind](np.random.default_rng(seed))
    absent = np.zeros(movie.shape, bool)
    if option == "drop_held":
        absent[:7, 6:] = True
    else:
        absent[:12, 6:11] = True
    spoilt = np.where(absent, movie[:, 5:6] if option == "drop_held" else 0, movie)
    assert option in about_filler(align(spoilt))[0]
    mended, truth = align(spoilt, **{option: True}), align(np.where(absent, np.nan, movie))
    assert mended.counts == truth.counts
    # Chance makes a stretch that is left out about once in e^6 = 400.
    assert len(mended.samples) == pytest.approx(len(truth.samples), rel=0.01)
    if option == "drop_jumps":
        pd.testing.assert_frame_equal(mended.samples, truth.samples)


def test_tracks_that_stop_and_go_raise_no_alarm():
    assert not about_filler(align(stop_and_go(np.random.default_rng(0), 200)))
