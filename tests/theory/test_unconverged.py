"""A number that has not converged is NaN, with the reason: in Python, tables and figures."""

import numpy as np
import pandas as pd
import pytest
from pages import text_of
from running import snakemake, write

import targetstate as ts
from targetstate.pipeline.storage import read_provenance, write_table
from targetstate.theory.solver import refinement

TAU = np.array([0.5, 1, 2])


def closed_form(alpha, cv, k=1):
    """Without noise, L = ((1 - alpha) g^k tau)^p with p = 1 / (1 - alpha). g has the mean 1."""

    def mean_power(power):
        return ((1 - alpha) * TAU) ** power * (1 + cv**2) ** (k * power * (k * power - 1) / 2)

    mean = mean_power(1 / (1 - alpha))
    return mean, mean_power(2 / (1 - alpha)) - mean**2


def noiseless(alpha, cv):
    return ts.Model(alpha=alpha, beta=0, gamma=ts.LogNormal(1, cv), D=0)


def test_a_variance_that_comes_from_the_far_tail_is_right():
    found = ts.theory.exact(noiseless(0.9, 0.5), TAU)
    assert found.converged
    np.testing.assert_allclose([found.mean, found.variance], closed_form(0.9, 0.5), rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("theory", [ts.theory.exact, ts.theory.paper])
def test_each_number_is_right_or_withheld_with_a_reason(theory):
    random, outcomes = np.random.default_rng(1), set()
    for alpha, log_sd in random.uniform([0.5, 0.5], [0.9, 6], (20, 2)):
        # Either tail of g may matter. log_sd is that of the distance.
        k = random.choice([-2, -1, 1, 2])
        cv = np.sqrt(np.expm1((log_sd * (1 - alpha) / k) ** 2))
        parameters = {"g": ts.LogNormal(1, cv)}
        law = ts.Diffusion(force=f"-g^({k}) * L^{alpha}", noise="0", parameters=parameters)
        try:
            found = theory(law, TAU)
        except ts.theory.NotApplicable as reason:
            assert "diverges" in str(reason)
            outcomes.add(False)
            continue
        numbers, right = np.array([found.mean, found.variance]), np.array(closed_form(alpha, cv, k))
        is_given = ~np.isnan(numbers)
        np.testing.assert_allclose(numbers[is_given], right[is_given], rtol=1e-4)
        assert found.converged == is_given.all()
        assert found.converged or "NaN" in found.notes[-1]
        outcomes.add(found.converged)
    assert outcomes == {True, False}


def test_a_tail_beyond_every_rule_is_not_taken_for_convergence():
    """A variance that left it out would be 22% too low."""
    law = ts.Diffusion(force="-L^0.5 / g", noise="0", parameters={"g": ts.LogNormal(1, 5)})
    found = ts.theory.exact(law, TAU)
    np.testing.assert_allclose(found.mean, closed_form(0.5, 5, k=-1)[0], rtol=1e-4)
    assert np.isnan(found.variance).all() and not found.converged


G = (np.arange(1_000_000) + 0.5) / 1_000_000
RARE = {
    "1 + 10 * exp(-((g - 0.37) / 0.003)^2)": 1 + 10 * np.exp(-(((G - 0.37) / 0.003) ** 2)),
    "g * (1 + 2^(-((g - 0.61) / 0.001)^2))": G * (1 + 2 ** -(((G - 0.61) / 0.001) ** 2)),
    "1 + 300 * max(0, g - 0.97)": 1 + 300 * np.maximum(0, G - 0.97),
}


@pytest.mark.slow
@pytest.mark.parametrize("has_noise", [False, True])
@pytest.mark.parametrize("theory", [ts.theory.exact, ts.theory.paper])
@pytest.mark.parametrize("strength", RARE)
def test_a_feature_that_few_values_of_a_parameter_have_is_not_overlooked(
    strength, theory, has_noise, monkeypatch
):
    """At tau = 1 a subpopulation's mean is its strength s. Noise s L adds the variance s²/2."""
    monkeypatch.setattr(refinement, "_BUDGET", 3000)
    force, noise = ("0", f"({strength}) * L") if has_noise else (f"-({strength})", "0")
    law = ts.Diffusion(force=force, noise=noise, parameters={"g": ts.Uniform(0, 1)})
    own = RARE[strength]
    right = np.array([own.mean(), own.var() + has_noise * np.mean(own**2) / 2])
    try:
        found = theory(law, 1)
    except ts.theory.NotApplicable as reason:
        assert "rests on very rare paths" in str(reason)
        return
    numbers = np.append(found.mean, found.variance)
    is_given = ~np.isnan(numbers)
    np.testing.assert_allclose(numbers[is_given], right[is_given], rtol=1e-4)
    assert found.converged == is_given.all()


@pytest.mark.parametrize("theory", [ts.theory.exact, ts.theory.paper])
def test_a_smooth_function_of_a_parameter_converges(theory):
    law = ts.Diffusion(force="0", noise="exp(g) * L", parameters={"g": ts.Uniform(0, 1)})
    assert theory(law, 1).mean == pytest.approx(np.e - 1, rel=1e-4)


def test_a_variance_whose_terms_underflow_is_not_given_as_0():
    """It is about 1e-208."""
    with pytest.raises(ts.theory.NotApplicable, match="too small for floating point"):
        ts.theory.paper(noiseless(0.99, 0.15), 1)


def test_a_mean_that_holds_is_given_without_its_variance():
    found = ts.theory.exact(noiseless(0.9, 2), TAU)
    np.testing.assert_allclose(found.mean, closed_form(0.9, 2)[0], rtol=1e-4)
    assert np.isnan([found.covariance_within, found.covariance_between]).all()
    assert "did not converge" in found.notes[0] and "Simulate the ensemble" in found.notes[1]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unconverged")
    ensemble = {"beta": 1.99, "gamma": 0, "D": 1, "start": 1, "tau_max": 2, "tau_points": 4}
    figure = {"kind": "moments", "ensembles": ["steep"], "exact": True}
    ensemble |= {"simulate": False, "trajectories": 10}
    write(folder / "a.yaml", {"ensembles": {"steep": ensemble}, "figures": {"f": figure}})
    assert "did not converge" in snakemake(folder, "figures/f.csv")
    return folder


@pytest.mark.slow
def test_tables_and_figures_have_no_such_number(built):
    tables = built / "results/ensembles/steep"
    moments = pd.read_parquet(tables / "theory_moments.parquet").query("theory == 'exact'")
    assert moments[["mean", "variance"]].isna().all(axis=None) and not moments["converged"].any()
    pairs = pd.read_parquet(tables / "theory_covariance.parquet").query("theory == 'exact'")
    assert len(pairs) == 16 and pairs["covariance"].isna().all()
    drawn = pd.read_csv(built / "figures/f.csv")
    assert drawn.query("source == 'exact'")["value"].isna().all()
    figure = ts.plot.moments(tables, exact=True, show=["mean"])
    assert "did not converge" in text_of(figure)


def test_such_numbers_in_stored_tables_are_not_drawn(built, tmp_path):
    """Version 0.1 wrote them, with `converged` false."""
    for path in built.glob("results/ensembles/steep/*.parquet"):
        table = pd.read_parquet(path).fillna(1.0)
        write_table(tmp_path / path.name, table, read_provenance(path)["parameters"], 1)
    drawn = ts.plot.numbers(ts.plot.moments(tmp_path, exact=True, show=["mean", "cuts"]))
    assert drawn.query("source == 'paper'")["value"].notna().any()
    assert drawn.query("source == 'exact'")["value"].isna().all()
