"""Troubles that imitate a claim. The calibration study has the rates of many more movies."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cultures import compare, holds
from troubles import RADIUS, analysed, experiment, false_claims, is_answered, tracks_of
from walks import errors_off_curve, table, walks

import targetstate as ts
from targetstate.inference.fit.linking import linked

pytestmark = pytest.mark.slow


def rightly(law, *troubles, **options):
    design = experiment(law, *troubles)
    analysis = analysed(design, 0, **options)
    assert not false_claims(design, analysis) and analysis.regime == analysis.dynamics.regime
    return analysis


def names(analysis):
    return {rival.name for rival in analysis.dynamics.rivals}


@pytest.mark.parametrize(
    ("law", "trouble", "rival"),
    [
        ("free", "in a plane", "geometry"),
        ("weak", "in space", "geometry"),
        ("steady", "dim spots", "errors_differ"),
        ("steady", "swapped", "leaps"),
        ("free", "link radius", "link_radius"),
        ("steady", "stage wanders", "shared_kicks"),
    ],
)
def test_a_trouble_is_allowed_for_and_named(law, trouble, rival):
    analysis = rightly(law, trouble)
    assert is_answered(experiment(law, trouble), analysis) and rival in names(analysis)
    assert rival not in names(rightly(law))


def test_a_link_radius_leaves_the_noise_as_it_is():
    dynamics = rightly("free", "link radius").dynamics
    # The linked steps alone have 0.42.
    assert errors_off_curve(dynamics, "noise", 0.5) < 4 < errors_off_curve(dynamics, "noise", 0.42)


@pytest.mark.parametrize(
    ("law", "trouble", "name", "truth"),
    [
        ("steady", "force grows", "force", lambda t: -0.7 * (0.6 + 0.13 * t)),
        ("free", "noise fades", "noise", lambda t: 0.7 / (1 + 0.15 * t)),
        ("free", "bleaching", "error", lambda t: 0.05**0.5 * (0.2 + 0.12 * t)),
    ],
)
def test_what_changes_with_time_is_found_and_measured(law, trouble, name, truth):
    analysis = rightly(law, trouble)
    time = analysis.dynamics.time
    assert {key for key, trend in time.items() if trend.detected} == {name}
    early, late = truth(np.array(time[name].times))
    assert holds(time[name].late, late) and not holds(time[name].late, early)
    assert any("goes on" in sentence for sentence in analysis.sentences())


def test_a_force_that_grows_with_time_has_no_exponent():
    assert holds(rightly("steady", "force grows").parameters["alpha"], 0)


@pytest.mark.parametrize(("law", "name"), [("free", "noise"), ("steady", "force")])
def test_a_factor_that_switches_is_no_spread(law, name):
    spread = rightly(law, f"{name} switches").dynamics.spread[name]
    assert spread.fluctuates and not spread.detected
    # Each state is left at the rate 1 / 1.5, so a fluctuation lasts 0.75.
    assert holds(spread.persistence, 0.75) and spread.persistence.high < 3


def test_a_spread_that_lasts_does_not_fluctuate():
    spread = rightly("decay", "two speeds").dynamics.spread["force"]
    assert spread.detected and not spread.fluctuates


def test_from_a_common_start_a_force_that_weakens_is_no_spread():
    force = 0.8 * np.exp(-0.2 * np.arange(80) / 8)
    steps = -0.2 * force[:, None] + np.random.default_rng(1).normal(0, 0.02**0.5, (80, 300))
    values = np.vstack([np.zeros(300), steps.cumsum(axis=0)]) + 4
    dynamics = ts.analyze(ts.align(table(values))).dynamics
    assert not dynamics.spread["force"].detected and dynamics.regime == "force"
    # Without time, the curve runs from -0.6 to -1.3.
    assert errors_off_curve(dynamics, "force", dynamics.table["force"].mean()) < 4


@pytest.mark.parametrize("trouble", ["few survivors", "came close"])
def test_selection_by_outcome_is_no_force(trouble):
    analysis = rightly("free", trouble)
    assert "selection" in names(analysis) and np.isnan(analysis.dynamics.table["force"]).all()
    told = analysed(experiment("free", trouble), 0, records="whole")
    assert told.dynamics.direction == "towards"


def test_selection_leaves_a_strong_force_its_direction_but_no_size():
    dynamics = rightly("steady", "came close").dynamics
    assert (dynamics.regime, dynamics.direction) == ("force", "towards")
    assert np.isnan(dynamics.table["force"]).all()


def test_end_sections_from_a_short_movie_are_not_driven():
    values = 3.5 + np.random.default_rng(0).normal(0, 0.3, (21, 30_000)).cumsum(axis=0)
    ends = np.argmax(values <= 0, axis=0)
    values[np.arange(21)[:, None] < ends - 9] = np.nan
    analysis = ts.analyze(ts.align(table(values[:, ends >= 9])))
    assert (analysis.dynamics.records, analysis.dynamics.direction) == ("ends", "undetermined")
    assert analysis.regime != "force"


def test_end_sections_that_overshoot_keep_their_exponent():
    random = np.random.default_rng(0)
    values = random.uniform(3, 20, 900) + random.normal(0, 1, (900, 900)).cumsum(axis=0)
    ends = np.argmax(values <= 0, axis=0)
    clips = np.stack([values[end - 25 : end + 1, n] for n, end in enumerate(ends) if end >= 25], 1)
    beta = ts.analyze(ts.align(table(clips))).parameters["beta"]
    assert holds(beta, 0) and not holds(beta, 0.2)


@pytest.mark.parametrize("trouble", ["steps turn back", "steps persist"])
def test_a_long_memory_is_no_force(trouble):
    assert rightly("free", trouble).dynamics.direction in ("none", "undetermined")


def test_stuck_tracks_are_set_aside_and_still_have_lifetimes():
    analysis = rightly("steady", "stuck")
    assert analysis.regime == "force" and analysis.dynamics.set_aside["stuck"] == 37
    assert analysis.lifetimes.censored >= 37 and len(analysis.tracks) == 187


def test_a_wall_is_no_force():
    values = walks(0, 0.6, (0.5, 2.5))
    folded = np.where(values > 0, 2.5 - np.abs(2.5 - values), 0)
    dynamics = ts.analyze(ts.align(table(folded))).dynamics
    assert dynamics.direction == "none" and errors_off_curve(dynamics, "noise", 0.6) < 4


def test_motion_along_the_radius_gains_no_drift():
    line = table(walks(0, 0.5, (1, 3)))
    radius, angle = line.pop("value") + RADIUS, 0.1 * line["track"]
    line = line.assign(x=radius * np.cos(angle), y=radius * np.sin(angle)).round(6)
    tracks = ts.read_tracks(line, position=["x", "y"], target_point=(0, 0))
    dynamics = ts.analyze(ts.align(tracks, target=RADIUS + 1e-4)).dynamics
    assert dynamics.direction == "none" and errors_off_curve(dynamics, "force", 0) < 4


def test_tumours_that_shrink_at_their_own_rates_do_not_arrive_by_chance():
    random, days = np.random.default_rng(0), 3.5 * np.arange(7)
    rates = np.repeat([0.04, 0.03, 0.0, -0.03, -0.1], 9)
    size = 220 * np.exp(days[:, None] * rates + random.normal(0, 0.1, (7, 45)))
    tracks = ts.read_tracks(pd.DataFrame(size), wide=True, frame_interval=3.5, transform="log")
    analysis = ts.analyze(ts.align(tracks, target=100))
    assert analysis.regime == "force" and analysis.dynamics.spread["force"].detected
    assert "chance" not in " ".join(analysis.sentences()[:4])


def test_a_noise_that_fades_is_compared_at_one_time():
    design = experiment("free", "noise fades")
    short, long = (tracks_of(design, seed)[0] for seed in (1, 2))
    tables = {"a": short.query("time < 2"), "b": long}
    found = compare({name: own.assign(value=own["value"] - RADIUS) for name, own in tables.items()})
    assert holds(found.noise.ratio, 1) and not holds(found.noise.ratio, 0.8)


def test_cells_that_divide_at_other_sizes_share_their_kind_and_their_law():
    def cells(seed, end):
        size = walks(lambda L: 0.25 * L, lambda L: 2e-4 * L**2, (1.8, 2.2), tracks=150, seed=seed)
        division = np.random.default_rng(seed).lognormal(np.log(end), 0.1, 150)
        return table(np.where(np.maximum.accumulate(size) < division, size, np.nan))

    both = pd.concat([cells(1, 4).assign(kind="a"), cells(2, 5).assign(kind="b")])
    found = ts.analyze(
        ts.align(ts.read_tracks(both, condition="kind"), end_at_last=True)
    ).comparison
    assert len({own.dynamics.records for own in found.analyses.values()}) == 1
    assert found.lifetime.detected and holds(found.force.ratio, 1) and holds(found.noise.ratio, 1)


def in_time(force, start, noise=0.1, frames=90, seed=0):
    """Walkers from these starts, under a force that depends on the time alone."""
    kicks = np.random.default_rng(seed).normal(0, (0.2 * noise) ** 0.5, (frames, len(start)))
    steps = 0.2 * force(0.2 * np.arange(frames) + 0.1)[:, None] + kicks
    values = table(start + np.vstack([0 * start, steps.cumsum(axis=0)]))
    return ts.analyze(ts.align(values.assign(time=2 * values["time"])))


def test_a_force_that_grows_until_all_have_arrived_is_no_spread():
    dynamics = in_time(lambda t: -0.2 - 0.08 * t, np.linspace(6, 11, 150)).dynamics
    assert dynamics.records != "ends" and dynamics.time["force"].detected
    assert not dynamics.spread["force"].detected


def test_a_drug_that_stops_the_force_is_a_switch():
    analysis = in_time(lambda t: -1.0 * (t < 5), np.linspace(3, 10, 200))
    trend = analysis.dynamics.time["force"]
    assert holds(trend.early, -1) and holds(trend.late, 0) and not holds(trend.late, -0.2)
    assert errors_off_curve(analysis.dynamics, "noise", 0.1) < 4
    assert "steadily" not in analysis.sentences()[0] and "weakens" in " ".join(analysis.sentences())


def test_a_rhythm_gives_no_force_and_no_noise():
    analysis = in_time(lambda t: -0.6 * (1 + np.sin(1.5 * t)), np.linspace(5, 12, 100))
    assert "unsteady" in names(analysis) and np.isnan(analysis.dynamics.table["noise"]).all()


def test_end_sections_of_random_length_have_no_trend_though_their_clocks_were_reset():
    samples = table(walks(-1, 0.2, 9, tracks=300, frames=140))
    length = np.random.default_rng(0).uniform(0.5, 5, 300)[samples["track"]]
    clips = samples[samples.groupby("track")["time"].transform("max") - samples["time"] < length]
    reset = clips["time"] - clips.groupby("track")["time"].transform("min")
    dynamics = ts.analyze(ts.align(clips.assign(time=reset))).dynamics
    assert dynamics.records == "ends" and errors_off_curve(dynamics, "force", -1) < 4


def test_tracks_that_were_kept_for_ending_closer_are_not_driven():
    values = walks(0, 1, (3, 8), frames=100)
    analysis = ts.analyze(ts.align(table(values[:, values[-1] < values[0]])))
    assert "selection" in names(analysis) and analysis.dynamics.direction == "undetermined"


def test_axes_of_unequal_noise_give_no_force_and_no_spread():
    samples, how = tracks_of(experiment("free", "in a plane"), 0)
    tracks = ts.read_tracks(samples.assign(y=0.4 * samples["y"]), **how)
    analysis = ts.analyze(ts.align(tracks, target=RADIUS))
    assert "anisotropy" in names(analysis) and analysis.dynamics.direction == "undetermined"
    assert not analysis.dynamics.spread["noise"].detected


def test_a_clock_that_counts_down_to_the_arrival_is_no_deadline():
    samples = table(walks(-1, 0.1, 3, tracks=40))
    countdown = samples["time"] - samples.groupby("track")["time"].transform("max")
    analysis = ts.analyze(ts.align(samples.assign(time=countdown)))
    assert analysis.regime == "force" and not analysis.lifetimes.late_entry


@pytest.mark.parametrize("sideways", [0, 1, 2])
def test_a_linked_step_has_the_moments_of_those_within_the_radius(sideways):
    steps = np.random.default_rng(0).normal(0, 0.5, (1 + sideways, 200_000))
    steps[0] += 0.3
    kept = steps[0, np.linalg.norm(steps, axis=0) < 1.1]
    mean, variance, _ = linked(np.array([0.3]), np.array([0.25]), 1.1, sideways)
    error = (kept.var() / len(kept)) ** 0.5
    assert abs(mean - kept.mean()) < 4 * error < abs(0.3 - kept.mean())
    assert abs(variance**0.5 - kept.std()) < 4 * error


@pytest.mark.parametrize("seed", range(4))
def test_smooth_cracks_that_speed_up_are_driven(seed):
    random = np.random.default_rng(seed)
    wobble = random.normal(0, 0.04, (16, 60)).cumsum(axis=0)
    lengths = [np.full(60, 9.0)]
    for pace in np.exp(random.normal(0, 0.07, 60) + wobble):
        lengths.append(lengths[-1] + 0.023 * pace * lengths[-1] ** 1.5)
    dynamics = ts.analyze(ts.align(table(30 - np.array(lengths)))).dynamics
    assert (dynamics.regime, dynamics.direction) == ("force", "towards")
    assert np.isnan(dynamics.table["noise"]).all()


def test_end_sections_that_an_error_ends_early_are_no_movie():
    model = ts.Model(alpha=0.5, beta=1, gamma=1, D=0.2)
    sizes = {"start": 200, "trajectories": 200, "tau_max": 10, "tau_points": 50}
    clips = ts.simulate(model, **sizes, seed=1, hit_between_frames=True).samples
    error = np.random.default_rng(0).normal(0, 0.27, len(clips)) * (clips["value"] > 0)
    reset = clips["time"] - clips.groupby("track")["time"].transform("min")
    analysis = ts.analyze(ts.align(clips.assign(time=reset, value=clips["value"] + error)))
    assert analysis.dynamics.records == "ends" and holds(analysis.parameters["alpha"], 0.5)


def test_a_link_radius_on_a_noise_that_switches_gives_no_noise():
    analysis = rightly("free", "noise switches", "link radius")
    assert "link_radius" in names(analysis) and np.isnan(analysis.dynamics.table["noise"]).all()


def test_dim_spots_whose_noise_switches_do_not_differ():
    spread = rightly("free", "noise switches", "dim spots").dynamics.spread["noise"]
    assert spread.fluctuates and not spread.detected


@pytest.mark.parametrize("seed", range(3))
def test_tracks_that_were_lost_early_do_not_vouch_for_the_survivors(seed):
    values = walks(0, 1.2, 3, tracks=450, frames=60, seed=seed)
    is_lost = np.arange(450) < 100
    lost_at = np.where(is_lost, np.random.default_rng(seed).integers(5, 25, 450), 99)
    values[np.arange(61)[:, None] >= lost_at] = np.nan
    analysis = ts.analyze(ts.align(table(values[:, is_lost | (values <= 0).any(axis=0)])))
    assert analysis.dynamics.direction == "undetermined" and analysis.regime != "force"


@pytest.mark.parametrize("start", [4, (2.5, 5.5)])
def test_tracks_of_two_kinds_differ_and_their_force_does_not_bend(start):
    force = np.where(np.arange(200) % 2, -1.2, -0.1)
    analysis = ts.analyze(ts.align(table(walks(force, 0.08, start, tracks=200))))
    dynamics = analysis.dynamics
    assert "kinds" in names(analysis) and dynamics.spread["force"].detected
    assert errors_off_curve(dynamics, "noise", 0.08) < 4 < errors_off_curve(dynamics, "noise", 0.1)
    assert not dynamics.table["force_low"].max() > dynamics.table["force_high"].min()
    assert not dynamics.time["force"].detected


def test_a_force_that_parts_tracks_from_many_starts_is_no_pair_of_kinds():
    analysis = ts.analyze(ts.align(table(walks(lambda L: 0.5 * np.tanh(L - 3), 0.3, (2, 4)))))
    assert not names(analysis) & {"kinds", "own_drifts"} and analysis.dynamics.direction == "mixed"


@pytest.mark.parametrize("seed", range(3))
def test_opposite_drifts_from_a_common_start_are_no_force_that_parts_them(seed):
    drifts = np.where(np.arange(250) % 2, -0.6, 0.6)
    analysis = ts.analyze(ts.align(table(walks(drifts, 0.3, 3, tracks=250, seed=seed))))
    assert np.isnan(analysis.dynamics.table["force"]).all()


def test_a_force_that_steepens_is_not_taken_for_sideways_motion():
    steep = {"force": lambda L: -2 / (L + 0.5), "noise": lambda L: 0.05 + 0 * L, "start": (3, 5)}
    design = replace(experiment("steady", "in space"), **steep)
    analysis = analysed(design, 0)
    assert abs(analysis.scale.sideways - 2) < 0.5 and not false_claims(design, analysis)


def test_arrivals_whose_force_grows_get_no_size_of_it():
    values = table(walks(-1, 0.1, (2, 6), tracks=200, frames=90))
    # On a clock that slows down, the force and the noise grow.
    hurried = values.assign(time=np.log1p(values["time"] / 3))
    dynamics = ts.analyze(ts.align(hurried), records="arrivals").dynamics
    assert dynamics.regime == "force" and np.isnan(dynamics.table["force"]).all()


def test_a_speed_that_goes_with_the_start_is_no_force_that_changes_with_time():
    start = np.linspace(2, 8, 150)
    kicks = np.random.default_rng(0).normal(0, 0.008**0.5, (80, 150))
    values = start + np.vstack([0 * start, (kicks - 0.015 * start).cumsum(axis=0)])
    analysis = ts.analyze(ts.align(table(values)))
    assert "starts" in names(analysis) and analysis.regime == "force"
    assert not analysis.dynamics.time["force"].detected


@pytest.mark.parametrize("seed", range(4))
def test_a_sudden_stop_is_not_drawn_as_a_curve_that_turns_round(seed):
    dynamics = in_time(lambda t: -0.5 * (t < 8), np.linspace(2, 8, 150), 0.04, 80, seed).dynamics
    assert dynamics.direction == "towards" and errors_off_curve(dynamics, "force", -0.5) < 4


@pytest.mark.parametrize("seed", range(3))
def test_tracks_that_were_kept_for_moving_far_are_not_pushed_apart(seed):
    values = walks(0, 0.5, (3, 8), tracks=800, seed=seed)
    analysis = ts.analyze(ts.align(table(values[:, np.abs(values[-1] - values[0]) > 1.7])))
    assert analysis.dynamics.direction in ("none", "undetermined")
    assert not any(spread.detected for spread in analysis.dynamics.spread.values())


def test_a_movie_that_slows_down_has_whole_records_and_lifetimes():
    values = walks(-0.6, 0.1, (2, 5), tracks=150, frames=100)
    filmed = (np.arange(101) < 20) | (np.arange(101) % 10 == 0)
    analysis = ts.analyze(ts.align(table(np.where(filmed[:, None], values, np.nan))))
    assert analysis.dynamics.records != "ends" and analysis.lifetimes.median
    assert errors_off_curve(analysis.dynamics, "force", -0.6) < 4


def on_a_spring(factor, start, drug=1.0, seed=0):
    """Under the force -0.3 (L + 1), times each track's factor, and times `drug` after frame 30."""
    random, rows = np.random.default_rng(seed), [start]
    for frame in range(150):
        kept = np.exp(-0.03 * factor * (drug if frame >= 30 else 1))
        rows.append((rows[-1] + 1) * kept - 1 + random.normal(0, 0.12, len(start)))
    return ts.analyze(ts.align(table(np.array(rows)))).dynamics


@pytest.mark.parametrize("seed", range(3))
def test_a_spring_that_is_stiffer_for_far_starts_does_not_change_with_time(seed):
    start = np.linspace(4, 10, 120)
    factor = start / 7 * np.random.default_rng(seed + 10).lognormal(0, 0.15, 120)
    # The slow ones never arrive, so that the records are plainly whole.
    dynamics = on_a_spring(factor * np.where(np.arange(120) % 20, 1, 0.3), start, seed=seed)
    assert not dynamics.time["force"].detected and dynamics.direction != "mixed"


@pytest.mark.parametrize("seed", range(3))
def test_a_drug_and_a_spread_are_both_measured(seed):
    factor = np.random.default_rng(seed + 10).lognormal(-0.043, 0.294, 150)
    dynamics = on_a_spring(factor, np.linspace(8, 12, 150), drug=0.5, seed=seed)
    assert dynamics.time["force"].switch == pytest.approx(3)
    assert holds(dynamics.spread["force"].cv, 0.3) and not holds(dynamics.spread["force"].cv, 0.45)
    assert errors_off_curve(dynamics, "force", lambda L: -0.15 * (L + 1)) < 4
    # No track is this far out once the drug acts.
    assert np.isnan(dynamics.table["force"][dynamics.table["distance"] > 8.5]).all()


@pytest.mark.parametrize("seed", range(3))
def test_tracks_that_do_not_respond_to_a_spring_push_no_others_away(seed):
    dynamics = on_a_spring(1.0 * (np.arange(150) % 5 < 3), np.linspace(5, 8, 150), seed=seed)
    assert dynamics.direction in ("towards", "undetermined")
    assert not np.any(dynamics.table["force_low"] > 0)


def test_a_drug_that_starts_only_some_tracks_gives_their_mean_force_or_none():
    given = []
    for seed in range(4):
        moves = -0.25 * np.outer(np.arange(72) >= 20, np.arange(100) % 5 < 3)
        moves += np.random.default_rng(seed).normal(0, 0.22, moves.shape)
        values = np.linspace(5, 8, 100) + np.vstack([np.zeros(100), moves.cumsum(axis=0)])
        dynamics = ts.analyze(ts.align(table(values))).dynamics
        given += [dynamics] if np.isfinite(dynamics.table["force"]).any() else []
    assert given
    for dynamics in given:
        assert dynamics.time["force"].switch == pytest.approx(2)
        assert dynamics.spread["force"].detected and errors_off_curve(dynamics, "force", -1.5) < 4


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("law", "troubles", "truth"),
    [("free", ("noise switches", "dim spots"), 0.5), ("steady", ("force switches",), 0.08)],
)
def test_neither_errors_that_differ_nor_a_force_that_switches_pass_for_noise(
    law, troubles, truth, seed
):
    dynamics = analysed(experiment(law, *troubles), seed).dynamics
    assert dynamics.regime == experiment(law).regime
    assert np.isnan(dynamics.table["noise"]).all() or errors_off_curve(dynamics, "noise", truth) < 4
