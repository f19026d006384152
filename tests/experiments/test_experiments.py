import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from running import run_script
from scipy import stats

from targetstate import InputError
from targetstate.experiments import summary
from targetstate.experiments.design import Design
from targetstate.experiments.recording import Recording, recordings
from targetstate.experiments.scoring import Truth, score
from targetstate.experiments.trials import replicates_of, trial
from targetstate.inference.results import Dynamics, Estimate, Findings, FittedLaw, Spread
from targetstate.pipeline.storage import write_table
from targetstate.pipeline.wiring import calibration

STUDY = calibration(2)
SUBSET = {
    "60_noise_beta_0": 20,
    "60_force_alpha_-1_beta_0": 20,
    "60_force_alpha_0.5_beta_1": 20,
    "500_noise_beta_1_error": 2,
    "500_force_gamma_in_0.5_2.5": 3,
}


def run_trials(settings):
    return pd.DataFrame(map(replicates_of(settings), range(settings["replicates"])))


def run_cell(name, replicates):
    return run_trials(STUDY.trials[name] | {"replicates": replicates})


def summarise(trials):
    return summary.summarise([STUDY.experiments[name] for name in trials["cell"].unique()], trials)


def design(name, **changes):
    return Design.of(STUDY.trials[name] | changes)


@pytest.fixture(scope="module")
def trials():
    return pd.concat([run_cell(name, replicates) for name, replicates in SUBSET.items()])


def is_plausible(events, rate):
    """Whether so many events could come from the given rate, or a lower one."""
    return stats.binom.sf(events.sum() - 1, len(events), rate) > 0.001


@pytest.mark.slow
def test_a_subset_meets_the_targets(trials):
    truth = trials["cell"].str.split("_").str[1]
    assert (trials["true_regime"] == truth).all() and (
        trials["true_dynamics_regime"] == truth
    ).all()
    small = trials[trials["cell"].str.startswith("60")]
    assert is_plausible((trials["regime"] != truth) & (trials["regime"] != "undetermined"), 0.05)
    assert not trials["rejected"].any()
    for name in ("beta", "D", "alpha", "gamma"):
        assert len(missed := 1 - small[f"{name}_covered"].dropna()) >= 40
        assert is_plausible(missed, 0.1)
    assert is_plausible(small["D_spread"] | small["gamma_spread"], 0.07)

    large = summarise(trials).query("tracks == 500").set_index("cell")
    assert (large["right"] == 1).all() and (large["beta_error"] < 0.1).all()
    assert large.loc["500_force_gamma_in_0.5_2.5", "spread_found"] == 1
    # The test for false spreads can fail: it does on tracks that have one.
    assert not is_plausible(trials.loc[trials["cell"].str.contains("gamma"), "gamma_spread"], 0.07)


@pytest.mark.slow
def test_a_spread_on_the_wrong_parameter_and_a_withheld_value_count_as_misses(trials):
    rows = trials[trials["cell"] == "500_force_gamma_in_0.5_2.5"][:2]
    row = summarise(rows.assign(D_spread=[True, False], alpha_error=[0.0, math.nan])).iloc[0]
    assert (row["spread_found"], row["false_spread"], row["alpha_error"]) == (0.5, 0.5, math.inf)


@pytest.mark.slow
def test_the_summary_job_writes_a_row_for_each_cell(trials, tmp_path):
    write_table(tmp_path / "cells.parquet", trials, {})
    outputs = [tmp_path / name for name in ("summary.parquet", "tables.md", "figure.png")]
    named = dict(zip(("summary", "markdown", "png"), outputs, strict=True))
    params = {"experiments": [STUDY.experiments[name] for name in SUBSET], "seed": 2}
    params["headings"] = STUDY.config["user"]["sections"]
    run_script("calibration", {"trials": [tmp_path / "cells.parquet"]}, named, **params)
    assert list(pd.read_parquet(outputs[0])["replicates"]) == list(SUBSET.values())
    assert "| force, γ in [0.5, 2.5] | 100 (" in outputs[1].read_text(encoding="utf-8")
    assert outputs[2].read_bytes().startswith(b"\x89PNG")


def paths(name, tracks, **changes):
    """A row for each frame, and a column for each track."""
    samples = recordings(design(name, trajectories=tracks, **changes), 1)[0].samples
    return samples.pivot(index="time", columns="track", values="value").to_numpy()


def z(values, truth):
    return abs(values.mean() - truth) / stats.sem(values)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes", "chance"),
    [
        ("law_free", {"start": 1.0}, 2 * stats.norm.cdf(-1 / math.sqrt(0.3 * 3))),
        ("law_towards", {"start": 2.5}, stats.invgauss.cdf(6, 0.6, scale=2.5**2 / 0.6)),
        ("unforced_counts", {"start": 3}, (2.5 / 3.5) ** 3),
    ],
)
def test_movies_arrive_with_the_exact_chance(name, changes, chance):
    arrived = (paths(name, 12_000, **changes) <= 0).any(axis=0)
    assert z(arrived, chance) < 4 < z(arrived, 0.9 * chance)


def test_lifetimes_under_a_singular_force_are_exact():
    values = paths("spread_300", 5000, gamma=1.0, start=2.0)
    # The hit lies, on average, half a frame before the last sample.
    lifetimes = (np.isfinite(values).sum(axis=0) - 1.5) * 0.4
    assert z(lifetimes, 2**2 / (2 - 0.2)) < 4 < z(lifetimes, 2**2 / 2)


@pytest.mark.parametrize(
    ("flaw", "share"),
    [
        ({"exposure": 0.1}, 2 / 3),
        ({"exposure": 0.037}, 1 - 0.37 / 3),
        ({"inertia": 0.1}, 1 / math.e),
        ({"inertia": 0.01}, 0.9),
        ({"smoothing": 3}, 1 / 3),
        ({"error": 0.08}, 1 + 2 * 0.08**2 / 0.01),
        ({"rounding": 0.1}, 1 + 2 / 12),
    ],
)
def test_memory_changes_the_variance_of_a_step_as_it_should(flaw, share):
    free = {"force": "0", "noise": "0.1", "parameters": {}, "start": 50.0, "duration": 2}
    squares = (np.diff(paths("law_free", 1000, **free, **flaw), axis=0) ** 2).mean(axis=0) / 0.01
    assert z(squares, share) < 4 < z(squares, 1)


def judged(name, shift=0.0, dynamics=(), **findings):
    """The summary of a made-up analysis, whose curves are the true ones plus `shift`."""
    cell, distance = design(name), np.linspace(0.1, 3, 30)
    truth = Truth(cell, Recording(pd.DataFrame({"value": distance}), {}, np.ones((2, 1))))
    table = {"distance": distance}
    for role, curve in cell.curves.items():
        value = curve(distance, cell.means) + shift
        table |= {role: value, f"{role}_low": value - 0.01, f"{role}_high": value + 0.01}
    found = replace(Dynamics("whole", "", "noise", truth.direction, table=table), **dict(dynamics))
    laws = [FittedLaw("", "", dict.fromkeys(cell.means), weight) for weight in (0.8, 0.1, 0.1)]
    analysis = replace(Findings("noise", True, (), (), dynamics=found, laws=laws), **findings)
    row = {"cell": name, "seconds": 1.0, **score(truth, analysis)}
    return summarise(pd.DataFrame([row])).iloc[0]


def test_wrong_and_withheld_curves_count_as_misses():
    curves = "force_error noise_error force_covered noise_covered"
    assert judged("law_away")["missed"] == ""
    shifted = judged("law_away", shift=0.12)
    assert shifted["missed"] == judged("law_away", shift=math.nan)["missed"] == curves
    assert (shifted["force_error"], shifted["noise_error"]) == pytest.approx((0.12, 0.2))
    partly = judged("law_away", shift=np.where(np.arange(30) < 15, 0, math.nan))
    assert partly["force_covered"] == pytest.approx(0.5, abs=0.03)
    assert partly["force_known_covered"] == 1


def test_a_wrong_answer_under_any_key_counts_as_a_miss():
    value, spread = Estimate(0.4, 0.3, 0.5), Spread(0.001, True, None)
    unknown = dict.fromkeys(("beta", "D", "alpha", "gamma"))
    tied = [FittedLaw("", "", {"v": None, "D": None}, 1 / 3)] * 3
    spreads = dict.fromkeys(("force", "noise"), spread)
    for name, miss, answer in [
        ("unforced_walk", "force_claimed", {"regime": "force"}),
        ("unforced_walk", "force_claimed", {"parameters": unknown | {"gamma": value}}),
        ("unforced_walk", "force_claimed", {"dynamics": {"direction": "away"}}),
        ("law_away", "direction_right", {"dynamics": {"direction": "undetermined"}}),
        ("law_away", "law_won", {"laws": tied}),
        ("memory_error", "any_false_spread", {"dynamics": {"spread": spreads}}),
        ("growth_window", "any_false_spread", {"heterogeneity": {"D": None, "gamma": spread}}),
        ("alleles", "beta_honest", {"parameters": unknown | {"beta": value}}),
    ]:
        assert (judged(name)["missed"], judged(name, **answer)["missed"]) == ("", miss)
    assert judged("away_arrivals")["missed"] == "force_given"
    assert judged("away_arrivals", shift=math.nan)["missed"] == ""


@pytest.mark.slow
def test_some_movies_meet_their_targets():
    counts = {"unforced_walk": 2, "away_arrivals": 2, "law_towards": 1, "spread_15": 3}
    trials = pd.concat([run_cell(name, replicates) for name, replicates in counts.items()])
    rows = summarise(trials).set_index("cell")
    assert rows.loc["unforced_walk", "force_claimed"] == 0
    assert rows.loc["away_arrivals", "force_given"] == 0
    assert rows.loc["spread_15", "dynamics_spread_found"] > 0.5
    law = rows.loc["law_towards"]
    assert law["direction_right"] == law["law_won"] == 1
    # The targets are for medians, which one replicate may exceed.
    assert all(law[key] < 3 * law[f"{key}_target"] for key in ("force_error", "noise_error"))


def test_the_study_has_the_released_cells_and_a_target_for_each():
    assert len(STUDY.trials) == 110 and all(
        experiment["targets"] for experiment in STUDY.experiments.values()
    )
    assert {"500_force_rounded_to_one_frame_s_noise", "law_spring", "alleles"} <= set(STUDY.trials)


def test_a_spring_much_faster_than_a_frame_has_its_stationary_variance():
    stiff = {"parameters": {"k": 60.0, "m": 5.0, "D": 1.2}, "start": 5.0, "duration": 1}
    squares = ((paths("law_spring", 1000, **stiff)[1:] - 5) ** 2).mean(axis=0)
    assert z(squares, 1.2 / 120) < 4 < z(squares, 1.1 * 1.2 / 120)


def test_a_second_boundary_ends_tracks_with_the_exact_chance():
    values = paths("law_free", 6000, start=0.3, escape=1.0, duration=30)
    arrived = (values <= 0).any(axis=0)
    assert z(arrived, 0.7) < 4 < z(arrived, 0.65) and np.nanmax(values) < 1


def test_an_exposure_blurs_end_sections_as_it_does_movies():
    settings = {"gamma": 20.0, "alpha": 0.0, "exposure": 0.2, "tau_max": 2.0}
    values = paths("500_force_alpha_-1_beta_0", 2000, **settings)
    steps = np.diff(values[:8], axis=0)
    assert z(steps.mean(axis=0), -20 * 0.2) < 4
    squares = ((steps + 4) ** 2).mean(axis=0) / (0.2 * 0.2)
    assert z(squares, 2 / 3) < 4 < z(squares, 1)
    # The arrival lies anywhere in the last frame, and the exposure before it is half a frame older.
    assert z(values[-2], 4 / 2 + 4 / 2) < 4


def test_frames_are_lost_at_the_given_rate_but_never_the_last():
    values = paths("500_force_20_of_frames_missing", 500)
    assert z(np.isnan(values[:-1]).mean(axis=0), 0.2) < 4 and (values[-1] == 0).all()


def test_groups_have_factors_of_their_own_unless_they_are_shared():
    own, shared = (recordings(design(name), 1) for name in ("same_days", "same_shared_days"))
    assert np.array_equal(shared[0].strengths, shared[1].strengths)
    assert not np.array_equal(shared[0].samples["value"], shared[1].samples["value"])
    assert not np.isin(own[0].strengths, own[1].strengths).any()
    assert set(own[0].samples["group"]).isdisjoint(own[1].samples["group"])


def test_a_movie_whose_law_fails_on_the_way_names_the_place_and_a_cure():
    with pytest.raises(InputError, match=r"L = 2, where the force is 0 and the noise -1.*escape"):
        recordings(design("law_free", noise="1 - L", parameters={}, start=2.0), 1)


def test_an_experiment_takes_the_keys_of_an_ensemble():
    changes = {"force": "-k * t", "parameters": {"k": {"uniform": [0.4, 0.6]}, "D": 0.2}}
    changes |= {"persistence": 0.5, "start": {"uniform": [4, 6]}, "duration": 4.5, "rivals": []}
    row = trial(design("law_free", trajectories=150, **changes), 1)
    assert (row["true_dynamics_regime"], row["dynamics_regime"]) == ("force", "force")
    assert math.isnan(row["true_force_cv"]) and row["true_noise_cv"] == 0


def test_a_movie_without_tracks_counts_as_undetermined():
    row = trial(design("unforced_arrivals", start=100.0, trajectories=3), 1)
    assert row["dynamics_regime"] == "undetermined" and row["true_dynamics_regime"] == "noise"


@pytest.mark.slow
def test_an_empty_second_condition_is_counted_and_leaves_the_first_its_analysis():
    settings = STUDY.trials["force_movie"] | {"only_arrivals": True, "replicates": 1}
    settings["versus"] = settings["versus"] | {"only_arrivals": True, "start": 100.0}
    row = summarise(run_trials(settings)).iloc[0]
    assert (row["empty"], row["force_difference_found"]) == (1, 0) and row["noise_width"] > 0


@pytest.mark.slow
def test_a_comparison_is_scored_against_what_truly_differs():
    rows = summarise(pd.concat([run_cell("force_ends", 3), run_cell("noise_movie", 3)]))
    force, noise = (row for _, row in rows.iterrows())
    assert force["force_difference_found"] == noise["noise_difference_found"] == 1
    assert math.isnan(force["false_force_difference"]) and force["false_noise_difference"] < 1
    assert math.isnan(noise["force_difference_found"]) and noise["false_force_difference"] < 1
    assert 0.1 < force["force_ratio_width"] < 0.4
