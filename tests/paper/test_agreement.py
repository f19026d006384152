import math
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from paper.builds import SIMULATED, estimates, theory_tables
from scipy.special import ndtr

import targetstate as ts
from targetstate.paper.agreement import MIN_PATHS, QUANTITIES, compare, residuals
from targetstate.paper.claims.setups import Setup

NOISE = SIMULATED["noise_beta_0"]
PATHS = 5000


def tables_of(setup, paths=PATHS, theory=None):
    return next(estimates(setup, paths, 10, seed=1)) | theory_tables(theory or setup, 10)


def edited(tables, table, **columns):
    return tables | {table: tables[table] | columns}


@pytest.fixture(scope="module")
def tables():
    return tables_of(NOISE)


def test_the_right_theory_agrees_and_a_wrong_D_does_not(tables):
    assert compare(tables, "exact", trajectories=PATHS).verdict == "agrees"
    wrong = replace(NOISE, model=replace(NOISE.model, D=0.22))
    found = compare(tables | theory_tables(wrong, 10), "exact")
    assert found.verdict == "disagrees"
    assert found.mean.relative == pytest.approx(1 - 1.1**-0.5, abs=0.02)


def test_it_tells_the_papers_approximation_from_the_exact_theory():
    tables = tables_of(SIMULATED["force_beta_half"], 20_000)
    assert [compare(tables, name).verdict for name in ("exact", "paper")] == ["agrees", "disagrees"]


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_one_wrong_value_of_any_quantity_is_found(tables, quantity):
    table = "moments" if quantity == "mean" else "covariance"
    row = {"mean": 4, "variance": 44, "covariance": 45}[quantity]
    values = tables[table]["mean" if quantity == "mean" else "covariance"].copy()
    values[row] *= 1.4
    found = compare(edited(tables, table, **{table.replace("moments", "mean"): values}), "exact")
    assert found.verdict == "disagrees"
    assert [name for name in QUANTITIES if getattr(found, name).z > 6] == [quantity]


def test_a_missing_estimate_among_enough_paths_disagrees(tables):
    mean = np.append(tables["moments"]["mean"][:-1], np.nan)
    found = compare(edited(tables, "moments", mean=mean), "exact")
    assert (found.verdict, found.mean.z) == ("disagrees", math.inf)


def test_residuals_are_estimate_minus_theory_in_standard_errors(tables):
    found, moments = residuals(tables, "paper"), tables["moments"]
    assert [len(found[name]["z"]) for name in QUANTITIES] == [10, 10, 45]
    variance = (3 - 8 / math.pi) * 0.2 * moments["tau"]
    plain = (moments["variance"] - variance) / moments["variance_se"]
    assert found["variance"]["z"] == pytest.approx(plain, rel=0.1)
    assert found["variance"]["relative"] == pytest.approx(moments["variance"] / variance - 1)


def test_the_unit_of_distance_changes_nothing(tables):
    powers = {"mean": 1, "variance": 2, "covariance": 2}
    scaled = {
        name: {
            key: column * 1e-30 ** powers[stem] if (stem := key.split("_")[0]) in powers else column
            for key, column in table.items()
        }
        for name, table in tables.items()
    }
    for quantity, rows in residuals(scaled, "exact").items():
        assert rows["z"] == pytest.approx(residuals(tables, "exact")[quantity]["z"])


def test_the_false_alarm_rate_sets_the_verdict(tables):
    shifted = tables["moments"]["mean"] + 4 * tables["moments"]["mean_se"]
    tables = edited(tables, "moments", mean=shifted)
    p_value = compare(tables, "exact").p_value
    verdicts = [compare(tables, "exact", factor * p_value).verdict for factor in (0.9, 1.1)]
    assert verdicts == ["agrees", "disagrees"]


@pytest.mark.slow
def test_skewed_variances_raise_no_more_alarms_than_stated():
    """Plain z-scores raise several times too many."""
    setup, rate, builds = SIMULATED["noise_het_D_wide"], 0.02, 1000
    theory, alarms, plain_alarms = theory_tables(setup, 1), 0, 0
    for tables in estimates(setup, 100, 1, seed=1, builds=builds):
        alarms += compare(tables | theory, "exact", rate).verdict == "disagrees"
        excess = tables["moments"]["variance"][0] - theory["theory_moments"]["variance"][-1]
        plain_alarms += 2 * ndtr(-abs(excess) / tables["moments"]["variance_se"][0]) < rate / 2
    assert alarms < rate * builds + 3 * math.sqrt(rate * builds) < plain_alarms


def verdicts(setup, paths, builds, theory=None, points=5):
    predicted = theory_tables(theory or setup, points)
    found = [
        compare(tables | predicted, "exact", trajectories=paths)
        for tables in estimates(setup, paths, points, seed=1, builds=builds)
    ]
    return Counter(agreement.verdict for agreement in found), found


def noise(beta, D=0.2):
    return Setup(ts.Model(beta=beta, gamma=0, D=D), 3, 1)


@pytest.mark.slow
def test_heavy_tails_are_tested_fairly_and_a_wrong_D_is_still_found():
    assert verdicts(noise(1.8), 2000, 40)[0] == {"agrees": 40}
    assert verdicts(noise(1.8), 2000, 3, theory=noise(1.8, D=0.24))[0] == {"disagrees": 3}


@pytest.mark.slow
def test_tails_too_heavy_to_test_a_mean_leave_it_undecided():
    counted, (found, *_) = verdicts(noise(1.95), 2000, 10)
    assert counted == {"undecided": 10}
    assert re.search(r"Raise trajectories at least \d+-fold", found.reason)
    assert np.isnan([found.mean.z, found.variance.z, found.covariance.z]).all()


def weak(D, gamma=1):
    return Setup(ts.Model(alpha=-1, beta=0, gamma=gamma, D=D), 20, 1)


@pytest.mark.parametrize(
    "setup", [weak(0.002, gamma=ts.Choice([10] + [1] * 199)), weak(ts.Choice([0.5] + [1e-3] * 199))]
)
def test_a_rare_subpopulation_that_is_missed_is_no_disagreement(setup):
    counted, found = verdicts(setup, 200, 20)
    assert set(counted) == {"agrees", "undecided"}
    missed = next(agreement for agreement in found if agreement.reason)
    assert "misses rare paths" in missed.reason
    assert (missed.mean.z < 4.5, math.isnan(missed.variance.z)) == (True, True)


def test_a_wrong_D_that_shows_in_the_variance_alone_is_found():
    for D in (1e-4 / 1.4, 1e-4 * 1.4):
        counted, found = verdicts(weak(1e-4), 2000, 3, theory=weak(D))
        assert counted == {"disagrees": 3}
        assert max(agreement.mean.z for agreement in found) < 4.5


def with_excursions(tables, share):
    """Against a theory whose variance is higher by that `share` at each tau."""
    moments, covariance = (tables[f"theory_{name}"] for name in ("moments", "covariance"))
    exact = moments["theory"] == "exact"
    factor = 1 + np.outer(exact[::10], share).ravel()
    diagonal = covariance["covariance"].copy()
    diagonal[covariance["tau"] == covariance["tau_prime"]] *= factor
    tables = edited(tables, "theory_moments", variance=moments["variance"] * factor)
    return edited(tables, "theory_covariance", covariance=diagonal)


@pytest.mark.parametrize("share", [np.linspace(0, 1, 10), np.linspace(1, 0, 10)])
def test_a_variance_that_is_low_at_one_end_disagrees_only_if_tails_are_light(tables, share):
    tables = with_excursions(tables, share)
    assert compare(tables, "exact").verdict == "undecided"
    assert compare(tables, "exact", light_tails=True).verdict == "disagrees"


def test_a_variance_that_is_low_throughout_disagrees_unless_the_paths_have_settled(tables):
    tables = with_excursions(tables, np.ones(10))
    assert compare(tables, "exact").verdict == "disagrees"
    mean = np.full(20, 10.0)
    settled = edited(edited(tables, "theory_moments", mean=mean), "moments", mean=mean[:10])
    assert compare(settled, "exact").verdict == "undecided"


@pytest.mark.slow
def test_a_sample_with_the_exact_variance_has_missed_nothing_against_the_paper():
    tables = tables_of(weak(0.002, gamma=ts.Uniform(0.5, 1.5)))
    rows = tables["theory_covariance"]
    inflated = rows["covariance"] * np.where(rows["theory"] == "paper", 1.3, 1)
    found = compare(edited(tables, "theory_covariance", covariance=inflated), "paper")
    assert found.verdict == "disagrees"


def arriving(tables, arrived, chance):
    tables = edited(tables, "theory_moments", arrival=np.full(20, chance))
    return edited(tables, "moments", arrived=np.full(len(tables["moments"]["n"]), arrived))


@pytest.mark.parametrize("chance", [0.5, 1e-5])
def test_arrivals_are_counted_against_their_chance_however_rare(tables, chance):
    trajectories = round(PATHS / chance)
    found = compare(arriving(tables, PATHS, chance), "exact", trajectories=trajectories)
    assert (found.verdict, found.arrival.z < 0.01) == ("agrees", True)
    for wrong in (0.9 * chance, 1.1 * chance):
        found = compare(arriving(tables, PATHS, wrong), "exact", trajectories=trajectories)
        assert (found.verdict, found.survival.z < 1) == ("disagrees", True)
        assert found.arrival.relative == pytest.approx(0.1 * chance)


def test_stopped_paths_disagree_where_all_should_arrive(tables):
    found = compare(arriving(tables, PATHS, 1.0), "exact", trajectories=PATHS + 50)
    assert (found.verdict, found.arrival.relative) == ("disagrees", pytest.approx(50 / 5050))


@pytest.mark.parametrize(("expected", "verdict"), [(2, "undecided"), (20, "disagrees")])
def test_no_arrival_at_all_disagrees_only_if_many_were_expected(tables, expected, verdict):
    empty = {
        name: {k: v[:0] for k, v in tables[name].items()} for name in ("moments", "covariance")
    }
    tables = arriving(tables | empty, 0, expected / PATHS)
    assert compare(tables, "exact", trajectories=PATHS).verdict == verdict


def test_missing_paths_disagree_even_if_none_is_left(tables):
    found = compare(tables, "exact", trajectories=PATHS + 50)
    assert (found.verdict, found.survival.relative) == ("disagrees", pytest.approx(50 / 5050))
    empty = {
        name: {k: v[:0] for k, v in tables[name].items()} for name in ("moments", "covariance")
    }
    assert compare(tables | empty, "exact", trajectories=PATHS).verdict == "disagrees"
    assert compare(tables | empty, "exact").verdict == "undecided"


def test_tables_that_end_early_are_compared_as_far_as_they_go():
    tables = tables_of(Setup(ts.Model(alpha=0, beta=1, gamma=1, D=0.2), 2, 10))
    assert compare(tables, "exact", trajectories=PATHS).verdict == "agrees"
    n = residuals(tables, "exact")["mean"]["n"]
    assert 0 < len(n) < len(tables["moments"]["n"]) < 10
    assert n.min() >= MIN_PATHS


@pytest.mark.parametrize("paths", [1, 2, MIN_PATHS - 1])
def test_too_few_paths_leave_it_undecided(paths):
    found = compare(tables_of(NOISE, paths), "exact", trajectories=paths)
    assert (found.verdict, "30 paths" in found.reason) == ("undecided", True)
    assert np.isnan([found.mean.z, found.covariance.relative, found.p_value]).all()


@pytest.mark.parametrize("gamma", [1, ts.Uniform(0.5, 1.5), ts.Choice([0.5, 1.5])])
def test_without_noise_errors_of_zero_are_no_alarm(gamma):
    setup = Setup(ts.Model(alpha=-1, beta=0, gamma=gamma, D=0), 20, 1)
    assert compare(tables_of(setup, 200), "exact", trajectories=200).verdict == "agrees"
    for wrong in (replace(setup.model, gamma=1.5), replace(setup.model, gamma=1, D=0.2)):
        tables = tables_of(setup, 200, theory=replace(setup, model=wrong))
        assert compare(tables, "exact").verdict == "disagrees"


def test_a_theory_that_is_absent_unconverged_or_without_values_decides_nothing(tables):
    rows = len(tables["theory_moments"]["tau"])
    unconverged = edited(tables, "theory_moments", converged=np.zeros(rows, bool))
    nothing = np.full(rows, np.nan)
    valueless = edited(tables, "theory_moments", mean=nothing, variance=nothing)
    for found, reason in (
        (compare(tables, "other"), "does not apply"),
        (compare(unconverged, "exact"), "did not converge"),
        (compare(valueless, "exact"), "At no tau"),
    ):
        assert (found.verdict, reason in found.reason) == ("undecided", True)


@pytest.mark.slow
def test_an_infinite_variance_decides_nothing_and_says_so():
    setup = Setup(ts.Model(alpha=-1, beta=3, gamma=1, D=0.2), 2, 10)
    found = compare(tables_of(setup, 500), "exact", trajectories=500)
    assert (found.verdict, "variance is infinite" in found.reason) == ("undecided", True)
