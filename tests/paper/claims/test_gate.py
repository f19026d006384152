"""The gate that fails a build, and the three figures that show why."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from paper.builds import (
    DEFAULTS,
    SIMULATED,
    curves_of,
    estimates,
    p_values,
    settings_of,
    stored,
    theory_tables,
)

import targetstate as ts
from targetstate.paper.agreement import residuals
from targetstate.paper.claims.gate import FALSE_ALARM, enforce
from targetstate.paper.claims.ledger import review
from targetstate.paper.claims.setups import Setup
from targetstate.paper.comparison_curves import noise_formulas, residual_curves
from targetstate.paper.validity import validity_table
from targetstate.plotting.drawing import render
from targetstate.plotting.kinds import draw_figure, kind_named
from targetstate.report.claims_page import render_page

FORCE = SIMULATED["force_beta_0"]


def with_D(setup, D):
    return replace(setup, model=replace(setup.model, D=D))


def built(name, paths=2000, points=10, setup=None, simulated=None):
    """An ensemble's settings and tables. `simulated` is what a faulty simulator runs instead."""
    setup = setup or SIMULATED[name]
    tables = next(estimates(simulated or setup, paths, points, name)) | theory_tables(setup, points)
    return settings_of(name, paths, points, setup), tables


def reviewed(*ensembles):
    """The tables of claims and of agreement."""
    return review([stored(*ensemble) for ensemble in ensembles], DEFAULTS)


def drawn(kind, *ensembles, **shared):
    rows = [[settings["name"] for settings, _ in ensembles]]
    options = {key: option.default for key, option in kind_named(kind).options.items()}
    settings = {"kind": kind, "rows": rows, "colours": {}, "options": options}
    return draw_figure(settings, [stored(*ensemble) for ensemble in ensembles], shared)


@pytest.mark.slow
def test_correct_simulations_pass_the_gate(caplog):
    claims, agreement = reviewed(built("force_beta_0"), built("noise_beta_0", paths=5))
    summary = enforce(agreement, "")
    assert (summary["agrees"], summary["undecided"]) == (["force_beta_0"], ["noise_beta_0"])
    assert "noise_beta_0 is not checked" in caplog.text
    page = render_page(claims, agreement, 1)
    assert all(f'id="{name}"' in page for name in claims["claim"])
    assert "build failed" not in page
    assert "8 of 21 cases contradict it." in page and "D → 0 as L → 0" in page
    assert ">nan" not in page


@pytest.mark.slow
@pytest.mark.parametrize(("paths", "D"), [(20_000, 0.22), (300, 0.4)])
def test_a_wrong_D_trips_the_gate_and_leaves_the_evidence(paths, D):
    faulty = built("force_beta_0", paths, simulated=with_D(FORCE, D))
    claims, agreement = reviewed(built("noise_beta_0"), faulty)
    with pytest.raises(ts.InputError, match=r"force_beta_0 is off by up to: mean \d+") as error:
        enforce(agreement, "")
    assert "noise_beta_0" not in str(error.value)
    assert "force_beta_0 is off by" in render_page(claims, agreement, 1)
    assert "disagrees" in claims["reason"][claims["claim"] == "fig3_beta_0"][0]


@pytest.mark.slow
def test_a_changed_model_warns_and_does_not_fail(caplog):
    changed = built("force_beta_0", setup=with_D(FORCE, 0.1), simulated=FORCE)
    _, agreement = reviewed(changed)
    with caplog.at_level(logging.WARNING):
        assert enforce(agreement, "")["agrees"] == []
    assert "force_beta_0 is off by" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize(
    "law",
    [
        {"force": "-1 / L - L", "noise": "0.2", "parameters": {}, "escape": None},
        {"alpha": 0, "beta": 2, "gamma": 1, "D": 0.2},
    ],
)
def test_a_law_that_is_not_the_papers_is_neither_enforced_nor_given_its_formulas(law):
    settings, tables = built("force_beta_0")
    settings = {key: value for key, value in settings.items() if key not in vars(FORCE.model)} | law
    claims, agreement = reviewed((settings, tables))
    assert enforce(agreement, "")["agrees"] == []
    assert "force_beta_0 has" in claims["reason"][claims["claim"] == "fig3_beta_0"][0]
    assert noise_formulas(curves_of(settings, tables)) is None


def test_strips_are_empty_where_nothing_was_tested():
    settings, tables = built("wide", 100, setup=Setup(ts.Model(beta=1.9, gamma=0, D=0.2), 3, 1))
    strips = residual_curves(tables, curves_of(settings, tables), "exact")
    assert np.isnan([strip.z for strip in strips.values()]).all()


@pytest.mark.slow
def test_another_tau_max_is_still_gated():
    setup = replace(FORCE, tau_max=1)
    _, agreement = reviewed(built("force_beta_0", 2000, 10, setup, with_D(setup, 0.4)))
    with pytest.raises(ts.InputError, match="force_beta_0"):
        enforce(agreement, "")


@pytest.mark.slow
def test_no_ensembles_at_all():
    claims, agreement = reviewed()
    assert enforce(agreement, "")["agrees"] == []
    assert "None of the paper" in render_page(claims, agreement, 1)


@pytest.mark.slow
@pytest.mark.parametrize("paths", [30, 300])
def test_no_correct_build_trips_the_gate(paths):
    found = np.array([p_values(name, paths, 10, builds=10) for name in SIMULATED])
    assert np.isfinite(found).mean() > 0.95
    assert np.nanmin(found) > FALSE_ALARM / len(SIMULATED)


def test_strips_hold_the_residuals_and_the_cut_through_the_middle():
    settings, tables = built("force_beta_0")
    strips = residual_curves(tables, curves_of(settings, tables), "paper")
    found = residuals(tables, "paper")
    pairs = found["covariance"]
    before, after = (pairs["z"][pairs[key] == 5] for key in ("tau_prime", "tau"))
    assert strips["covariance"].z.tolist() == [*before, found["variance"]["z"][4], *after]
    assert strips["mean"].largest == np.abs(found["mean"]["z"]).max()

    panels = drawn("residuals", (settings, tables)).axes
    assert panels[1].collections[0].get_array()[0].tolist() == found["variance"]["z"].tolist()


def test_the_caption_check_draws_the_formulas_for_noise_whatever_the_force():
    ensembles = [built(name, 300) for name in ("printed_beta_1", "noise_beta_1")]
    figure = drawn("caption_check", *ensembles)
    assert len(figure.axes) == 6
    for panel in figure.axes[::3]:
        means = [line.get_ydata() for line in panel.lines if len(line.get_ydata()) == 10]
        assert any(
            np.allclose(mean, 0.2 * curves_of(*ensembles[0]).simulation.tau) for mean in means
        )


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["residuals", "caption_check"])
def test_odd_ensembles_can_be_drawn(kind):
    noiseless = Setup(ts.Model(alpha=-1, beta=0, gamma=1, D=0), 20, 1)
    ensembles = [
        built("one_path", 1, 3, FORCE),
        built("noiseless" + "_" * 90, 40, 1, noiseless),
        built("short_lived", 40, 10, replace(FORCE, start=0.01)),
    ]
    assert render(drawn(kind, *ensembles), "png").startswith(b"\x89PNG")


def test_the_validity_map():
    table = validity_table(np.array([-1, 0.5]), np.array([0.002, 0.2, 200]))
    assert table["regime"].tolist() == 3 * ["force"] + 3 * ["noise"]
    # The reference moments of force_beta_0 at tau = 1.
    assert table["variance_error"][1] == pytest.approx(0.1 / 0.098007 - 1, abs=1e-4)
    assert table["mean_error"][1] == pytest.approx(1.125 * 2**0.5 / 1.5818 - 1, abs=1e-4)
    # Each regime's formula improves as its own term takes over.
    force, noise = np.abs(table["mean_error"]).reshape(2, 3)
    assert force[0] < 1e-5 < force[1] < 1 < force[2]
    assert noise[0] > noise[1] > noise[2]


def test_the_validity_map_draws_its_levels_where_the_table_has_them():
    alpha, D = (
        grid.ravel() for grid in np.meshgrid([-3, -2, -1], np.logspace(-3, 0, 13), indexing="ij")
    )
    table = {"alpha": alpha, "beta": 0 * alpha, "D": D, "force_to_noise": 0.1 / D}
    figure = drawn("validity_map", validity=table | {"mean_error": -D, "variance_error": D})
    # The bands lie below 0.1%, from there to 1%, and then to 5%.
    band = figure.axes[0].collections[0].get_paths()[2].vertices[:, 1]
    np.testing.assert_allclose(10 ** np.array([band.min(), band.max()]), [0.01, 0.05], rtol=0.05)
