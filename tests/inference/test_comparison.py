"""Whether conditions differ. The calibration study has the rates of many more replicates."""

import json
import math
from types import SimpleNamespace

import numpy as np
import pytest
from cultures import compare, culture, holds, together
from scipy import stats

import targetstate as ts
from targetstate.inference.compare.comparison import _corrected
from targetstate.inference.compare.contrasts import Contrast, Influence, Units

pytestmark = pytest.mark.slow

CONTROL = culture(0)
DAYS = np.arange(100) % 5


@pytest.fixture(scope="module")
def three():
    return compare({"wt": CONTROL, "slow": culture(1, gamma=0.6), "noisy": culture(2, D=0.3)})


def test_each_difference_is_put_on_the_right_quantity_with_its_size(three):
    assert three.conditions == ("noisy", "slow", "wt")
    for pair, (force, noise) in zip(
        three.pairs, [(0.6, 2 / 3), (1, 2 / 3), (1 / 0.6, 1)], strict=True
    ):
        assert (pair.force.detected, pair.noise.detected) == (force != 1, noise != 1)
        assert holds(pair.force.ratio, force) and holds(pair.noise.ratio, noise)
        assert holds(pair.noise.ratio, 1) == (noise == 1)
        assert not any(difference.detected for difference in pair.spread.values())
    assert holds(three.pairs[1].noise.difference, -0.1)
    assert three.force.p_value == min(pair.force.p_value for pair in three.pairs)
    assert three.sentences()[0] == "The conditions differ in the lifetime, the force and the noise."


def test_each_condition_gets_the_analysis_that_it_would_alone(three):
    alone = ts.analyze(ts.align(CONTROL))
    assert json.dumps(three.analyses["wt"].summary()) == json.dumps(alone.summary())


def test_a_control_comes_first_and_turns_the_ratio_round(three):
    tables = {"wt": CONTROL, "slow": culture(1, gamma=0.6), "noisy": culture(2, D=0.3)}
    found = compare(tables, control="wt")
    assert [(pair.first, pair.second) for pair in found.pairs] == [("wt", "noisy"), ("wt", "slow")]
    turned, ratio = three.pairs[2].force.ratio, found.pairs[1].force.ratio
    assert (ratio.low, ratio.high) == pytest.approx((1 / turned.high, 1 / turned.low), rel=0.01)


def test_the_comparison_does_not_depend_on_the_units():
    tables = {"a": CONTROL, "b": culture(3, gamma=0.85)}
    scaled = {
        k: table.assign(time=60 * table["time"], value=1e-3 * table["value"])
        for k, table in tables.items()
    }
    first, second = compare(tables), compare(scaled)
    assert second.force.p_value == pytest.approx(first.force.p_value, rel=0.02)
    assert second.noise.ratio.low == pytest.approx(first.noise.ratio.low, rel=1e-3)
    assert second.force.difference.low == pytest.approx(first.force.difference.low / 6e4, rel=0.01)


def test_other_starts_sizes_and_frame_rates_are_no_difference():
    p_values = []
    for seed in range(8):
        other = culture(100 + seed, tracks=40, start=5.5, frames=40, interval=0.4)
        found = compare({"a": culture(200 + seed, start=3.0), "b": other})
        p_values += [found.force.p_value, found.noise.p_value]
    assert stats.combine_pvalues(p_values).pvalue > 0.001


def test_a_stiffer_spring_about_the_same_point_is_found_by_its_shape():
    springs = {
        name: culture(seed, start=1.5, force=lambda L, k=k: k * (1.5 - L))
        for seed, (name, k) in enumerate({"a": 0.7, "b": 1.4}.items())
    }
    force = compare(springs).force
    assert force.detected and force.changes_with_distance and force.ratio is None


def test_a_wider_spread_is_found():
    noises = 0.2 * np.random.default_rng(0).lognormal(-0.1, 0.45, 100)
    found = compare({"a": CONTROL, "b": culture(4, D=noises)})
    assert found.spread["noise"].detected and not found.spread["force"].detected
    assert holds(found.spread["noise"].difference, noises.std() / noises.mean())


def by_day(seed, speeds, prefix=""):
    table = culture(seed, gamma=np.array(speeds)[DAYS])
    return table.assign(day=[f"{prefix}{day}" for day in DAYS[table["track"]]])


def test_days_that_differ_are_no_difference_between_conditions():
    tables = {
        "a": by_day(5, [0.6, 0.7, 1, 1.5, 0.7], "a"),
        "b": by_day(6, [1.7, 0.7, 1.1, 1.9, 1.2], "b"),
    }
    grouped, plain = compare(tables, "day"), compare(tables)
    assert plain.force.detected and "these very batches" in plain.warnings[0]
    assert grouped.force.p_value > 0.05 and grouped.pairs[0].units == "groups within conditions"


def test_what_a_day_does_to_both_conditions_cancels():
    speeds = np.array([0.7, 1, 1.3, 1.6, 2])
    shared = compare({"a": by_day(7, speeds), "b": by_day(8, 0.65 * speeds)}, "day")
    apart = compare({"a": by_day(7, speeds, "a"), "b": by_day(8, 0.65 * speeds, "b")}, "day")
    assert shared.pairs[0].units == "groups across conditions" and holds(shared.force.ratio, 0.65)
    assert shared.force.p_value < 0.05 < apart.force.p_value


def test_three_very_different_days_invent_no_memory_and_leave_the_ratio():
    speeds = np.array([1.67, 0.53, 1.11])[np.arange(90) % 3]
    tables = {
        name: culture(seed, 90, force=lambda L, size=size: -size * speeds)
        for seed, (name, size) in enumerate({"a": 1, "b": 0.5}.items())
    }
    found = compare(
        {name: table.assign(day=table["track"] % 3) for name, table in tables.items()}, "day"
    )
    assert [analysis.dynamics.memory for analysis in found.analyses.values()] == [None, None]
    assert found.force.ratio.low < 0.5 < found.force.ratio.high < 1


def test_a_few_tracks_that_all_arrived_are_no_difference():
    def pulled(seed, tracks):
        return culture(seed, tracks, force=lambda L: -1 + 0 * L)

    found = [compare({"a": pulled(0, 100), "b": pulled(seed, 6)}) for seed in range(1, 9)]
    assert sum(comparison.force.detected for comparison in found) <= 1
    assert any("records='whole'" in (comparison.force.reason or "") for comparison in found)


def test_opposite_forces_are_compared_at_their_common_start():
    tables = {str(v): culture(2 + v, force=lambda L, v=v: v + 0 * L) for v in (-1, 1)}
    found = compare(tables, control="-1.0")
    assert found.force.detected and holds(found.force.ratio, -1)
    assert found.sentences()[-1].endswith(
        "No track reaches the target, and value grows on average."
    )


def test_conditions_at_different_distances_are_not_said_to_be_alike():
    found = compare({"a": CONTROL, "b": culture(1, start=30.0)})
    assert found.sentences()[0].endswith("the force and the noise could not be compared.")
    assert "Add tracks that start where the others have been" in found.noise.reason


def test_clips_from_a_short_movie_are_not_said_to_have_a_force_that_whole_tracks_lack():
    free = {"gamma": 0, "D": 1.0, "start": 2.0, "frames": 40, "interval": 0.1}
    for seed in range(3):
        tracks = culture(10 + seed, 300, **free).groupby("track")
        clips = tracks.filter(lambda track: track["value"].min() <= 0).groupby("track").tail(15)
        found = compare({"a": culture(seed, 300, **free), "b": clips})
        assert not found.force.detected
        assert "Cut all conditions alike" in found.force.reason


def test_a_condition_that_is_one_group_is_not_tested():
    found = compare({"a": CONTROL.assign(day=1), "b": culture(1, gamma=0.6).assign(day=2)}, "day")
    assert math.isnan(found.force.p_value) and "leave out `group`" in found.force.reason
    assert found.sentences()[0] == "The conditions could not be compared."


def test_a_condition_without_a_fit_leaves_the_others_compared():
    found = compare({"a": CONTROL, "b": culture(1, gamma=0.6), "c": culture(2, tracks=2)})
    assert found.force.detected and "too few data" in found.pairs[1].force.reason
    assert json.dumps(ts.Analysis("", None, (), (), comparison=found).summary(), allow_nan=False)


def ends(gamma, seed, tau_max=10):
    model = ts.Model(alpha=-1, beta=0, gamma=gamma, D=0.2)
    sizes = {"start": 20, "trajectories": 100, "tau_max": tau_max, "tau_points": 50}
    return ts.simulate(model, **sizes, seed=seed, hit_between_frames=True).samples


def test_two_forces_that_end_sections_do_not_show_are_not_tested():
    # What arrivals show of these two has errors so small that they would differ at p < 0.001.
    found = compare({"a": ends(0.15, 76, tau_max=5), "b": ends(0.15, 77, tau_max=5)})
    assert math.isnan(found.force.p_value) and "Whole tracks" in found.force.reason
    assert found.sentences()[0].endswith("the force could not be compared.")


def test_a_force_that_is_lost_is_found_among_end_sections():
    found = compare({"a": ends(1, seed=1), "b": ends(0, seed=0)})
    assert found.force.detected and found.force.ratio is None and "not known" in found.force.reason
    assert "arrive in different ways" in found.sentences()[1]


def test_a_group_with_very_few_levels_points_to_condition():
    table = together({"wt": CONTROL, "ko": culture(1, gamma=0.7)})
    found = ts.analyze(
        ts.align(ts.read_tracks(table, track=["genotype", "track"], group="genotype"))
    )
    assert "only 2 levels ('ko', 'wt')" in found.warnings[0] and "`condition`" in found.warnings[0]


def test_holms_correction_counts_the_pairs_that_were_tested():
    found = _corrected([ts.Difference(p) for p in (0.04, math.nan, 0.003, 0.03)])
    assert [difference.p_value for difference in found] == pytest.approx(
        [0.06, math.nan, 0.009, 0.06], nan_ok=True
    )
    assert [difference.detected for difference in found] == [False, False, True, False]


@pytest.mark.parametrize(("offset", "test"), [(0, stats.ttest_rel), (10, stats.ttest_ind)])
def test_balanced_groups_give_students_test_of_their_means(offset, test):
    values, group = np.random.default_rng(0).normal(size=(2, 24)), np.arange(24) % 4
    steps = SimpleNamespace(tracks=24, by_track=lambda scored: scored)
    fit = SimpleNamespace(likelihood=SimpleNamespace(steps=steps, scored=np.ones(24, bool)))
    units = Units((fit, fit), [group, group + offset])
    pulls = [
        Influence(sign * (x - x.mean()) / 24, 0, 0) for sign, x in zip((-1, 1), values, strict=True)
    ]
    found = Contrast(np.diff(values.mean(axis=1))[0], units.error(pulls), units.freedom)
    assert found.p_value == pytest.approx(test(*values.reshape(2, 6, 4).mean(axis=1)).pvalue)
