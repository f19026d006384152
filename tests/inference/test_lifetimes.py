"""Survival with censoring and late entry, and lifetimes between conditions."""

import math

import numpy as np
import pandas as pd
import pytest
from cultures import compare, holds
from scipy import stats
from walks import table, walks

import targetstate as ts
from targetstate.estimation.lifetimes import Survival, contrast
from targetstate.inference.compare.contrasts import Contrast


def survival(times, arrives=True, unit=None, first=0):
    unit = first + np.arange(len(times)) if unit is None else unit
    return Survival(0 * times, times, np.broadcast_to(arrives, len(times)), unit)


def p_value(first, second):
    return Contrast(*contrast(first, second, [0, 0])[:3]).p_value


def jars(days, last=30):
    """Populations that fall in a line, and die out on these days."""
    rows = [
        (jar, day, max(1 - day / end, 0))
        for jar, end in enumerate(days)
        for day in range(0, min(end, last) + 1, 3)
    ]
    return pd.DataFrame(rows, columns=["track", "time", "value"])


def test_the_curve_is_that_of_scipy():
    random = np.random.default_rng(0)
    times, arrives = random.integers(1, 20, 60).astype(float), random.random(60) < 0.7
    theirs = stats.ecdf(stats.CensoredData.right_censored(times, ~arrives)).sf
    assert survival(times, arrives).share == pytest.approx(theirs.probabilities)


@pytest.mark.parametrize(("tracks", "groups"), [(6, 0), (40, 0), (120, 6)])
def test_the_medians_interval_covers_with_censoring_and_groups(tracks, groups):
    random, missed = np.random.default_rng(1), 0
    for _ in range(300):
        unit = np.arange(tracks) % groups if groups else np.arange(tracks)
        times = np.exp(random.normal(0, 0.5, tracks) + random.normal(0, 0.5, tracks)[unit])
        lost = random.exponential(5, tracks)
        _, low, high = survival(np.minimum(times, lost), times < lost, unit).median()
        missed += not low <= 1 <= high
    assert stats.binom.sf(missed - 1, 300, 0.05) > 0.001


def test_without_censoring_the_test_is_that_of_the_logarithms():
    a, b = np.random.default_rng(2).lognormal(0, [[0.3], [0.6]], (2, 7))
    apart, paired = p_value(survival(a), survival(b, first=7)), p_value(survival(a), survival(b))
    assert paired == pytest.approx(stats.ttest_rel(np.log(a), np.log(b)).pvalue)
    students = (stats.ttest_ind(np.log(a), np.log(b), equal_var=x).pvalue for x in (True, False))
    assert any(apart == pytest.approx(p) for p in students)


@pytest.mark.parametrize(("sizes", "movie"), [((4, 4), 9), ((100, 15), 0.3), ((40, 40), 1)])
def test_equal_lifetimes_seldom_differ(sizes, movie):
    random, false = np.random.default_rng(3), 0
    for _ in range(400):
        a, b = (random.exponential(1, size) for size in sizes)
        a, b = (survival(x.clip(max=movie), x < movie, first=n) for x, n in ((a, 0), (b, 100)))
        false += (a.arrives.any() or b.arrives.any()) and p_value(a, b) < 0.05
    assert stats.binom.sf(false - 1, 400, 0.05) > 0.001


def test_jars_too_few_to_fit_differ_in_their_lifetimes():
    found = compare({"warm": jars([12, 12, 9, 15]), "cold": jars([21, 21, 24, 18])}, control="warm")
    assert found.lifetime.detected and holds(found.lifetime.ratio, 21 / 12)
    assert [own.lifetimes.median.estimate for own in found.analyses.values()] == [12, 21]
    assert "differ in the lifetime" in found.sentences()[0]
    assert "No difference" not in " ".join(found.sentences())


def test_jars_that_all_die_on_one_day_have_that_lifetime():
    found = ts.analyze(ts.align(jars([12] * 5))).lifetimes
    assert (found.median.estimate, found.arrived, found.censored) == (12, 5, 0)


def test_incubators_that_differ_are_no_difference_between_conditions():
    def incubators(name, days):
        own = jars(np.repeat(days, 8).tolist(), last=60)
        return own.assign(incubator=name + (own["track"] // 8).astype(str))

    tables = {"a": incubators("a", [9, 12, 24]), "b": incubators("b", [15, 24, 36])}
    assert compare(tables).lifetime.detected and compare(tables, "incubator").lifetime.p_value > 0.1


@pytest.mark.slow
@pytest.mark.parametrize("are_new", [True, False])
def test_tracks_that_begin_late_are_new_or_were_found_on_their_way(are_new):
    samples = table(walks(-0.8, 0.3, 3, frames=150))
    truth = samples.groupby("track")["time"].max().median()
    late = 0.1 * np.random.default_rng(0).integers(0, 40, 400)[samples["track"]]
    moved = samples.assign(time=samples["time"] + late)
    found = ts.analyze(ts.align(moved if are_new else samples[samples["time"] >= late])).lifetimes
    assert found.late_entry != are_new
    assert holds(found.median, truth) and not holds(found.median, truth / 2)


def test_tracks_that_never_arrive_do_not_do_so_by_chance():
    analysis = ts.analyze(ts.align(table(walks(0, 0.1, 30, tracks=30)), need_arrival=False))
    assert analysis.lifetimes.median is None and analysis.lifetimes.censored == 30
    assert (
        analysis.sentences()[0].startswith("No track") and "chance" not in analysis.sentences()[0]
    )


def test_a_value_that_rises_to_its_target_grows():
    samples = table(walks(-1, 0.05, 4, tracks=40)).rename(columns={"time": "day"})
    tracks = ts.read_tracks(samples.assign(length=9 - samples["value"]), time="day", value="length")
    said = ts.analyze(ts.align(tracks, target=9)).sentences()
    assert "length grows" in said[0] and "per day" in said[0] and "falls" not in " ".join(said)


def test_end_sections_of_one_length_show_no_lifetimes():
    clips = table(walks(-1, 0.1, (5, 9), tracks=40, frames=130)).groupby("track").tail(20)
    found = ts.analyze(ts.align(clips)).lifetimes
    assert found.median is None and not len(found.table["time"]) and "cut" in found.reason


def test_four_lifetimes_give_a_median_without_bounds():
    assert survival(np.array([1.0, 2, 3, 4])).median() == (2.5, 0, math.inf)


@pytest.mark.slow
def test_tracks_under_way_in_the_first_frame_do_not_shorten_the_lifetimes():
    samples = table(walks(-1, 0.1, (3.8, 4.2), frames=70))
    born = 0.1 * np.random.default_rng(0).integers(-40, 60, 400)[samples["track"]]
    movie = samples.assign(time=samples["time"] + born).query("time > -0.05")
    analysis = ts.analyze(ts.align(movie))
    assert holds(analysis.lifetimes.median, 4) and not holds(analysis.lifetimes.median, 3.5)
    assert any("age is unknown" in warning for warning in analysis.warnings)


@pytest.mark.slow
def test_slower_frames_are_no_longer_lives():
    fine, coarse = (walks(-1, 0.3, 3, tracks=200, frames=80, seed=seed) for seed in (1, 2))
    slow = table(coarse[::8])
    found = compare({"a": table(fine), "b": slow.assign(time=8 * slow["time"])})
    assert found.lifetime.p_value > 0.05 and holds(found.lifetime.ratio, 1)


@pytest.mark.parametrize(("start", "has_median"), [((0.5, 4), False), ((6, 8), True)])
def test_a_filter_on_length_withholds_lifetimes_only_if_it_removes_arrivals(start, has_median):
    samples = table(walks(-1, 0.5, start, tracks=300, frames=150))
    spurious = pd.DataFrame({"track": -1, "time": [0, 0.1], "value": 5.0})
    tracks = ts.read_tracks(pd.concat([samples, spurious]), min_samples=15)
    lifetimes = ts.analyze(ts.align(tracks)).lifetimes
    assert bool(lifetimes.median) == has_median == (lifetimes.reason is None)
