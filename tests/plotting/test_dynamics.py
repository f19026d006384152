from dataclasses import replace

import numpy as np
import pytest
from analyses import NOTHING, L, analysis, bands, fit_curves

from targetstate.plotting.diagnostics import fit_figure, residual_figure
from targetstate.plotting.drawing import render
from targetstate.plotting.dynamics import dynamics_figure


def lines(panel):
    return {line.get_label(): line.get_ydata() for line in panel.lines}


def test_the_laws_are_drawn_over_the_curves_and_do_not_squeeze_them():
    found = analysis()
    force, noise = dynamics_figure(found).axes
    assert np.array_equal(force.lines[0].get_ydata(), found.dynamics.table["force"])
    assert np.allclose(lines(force)["power law"], -1.1 / L)
    assert np.allclose(lines(noise)["law 2: -exp(2*L); 0.3*L (does not fit)"], 0.3 * L)
    assert -10 < force.get_ylim()[0] < -5 and force.get_ylim()[1] > 0
    assert noise.get_ylim()[0] == 0
    assert noise.patches[0].get_x() == 0.5


def test_a_rejected_power_law_is_not_drawn():
    assert "power law" not in lines(dynamics_figure(replace(analysis(), model_fits=False)).axes[0])


@pytest.mark.slow
def test_axes_are_logarithmic_only_over_decades():
    wide = np.geomspace(0.01, 100, 30)
    for table, scales in (
        (bands(1 - L, 1 + L), ["linear"] * 4),
        (bands(-(wide**2), wide, wide), ["log", "symlog", "log", "log"]),
    ):
        panels = dynamics_figure(analysis(table=table)).axes
        assert [one for x in panels for one in (x.get_xscale(), x.get_yscale())] == scales


@pytest.mark.slow
def test_what_is_unknown_is_said_and_not_drawn():
    figure = dynamics_figure(analysis(table=bands(L * np.nan, np.where(L < 1, np.nan, L))))
    force, noise = figure.axes
    assert "do not determine the force" in force.texts[0].get_text() and not force.lines
    assert force.get_xlim() == noise.get_xlim()
    assert render(figure, "pdf").startswith(b"%PDF")
    assert dynamics_figure(NOTHING).axes[0].texts[0].get_text() == "no curves"


@pytest.mark.slow
@pytest.mark.parametrize(("is_forward", "label"), [(True, "track began"), (False, "to target")])
@pytest.mark.parametrize("times", [0, 6])
def test_the_checks_say_which_way_time_runs(is_forward, label, times):
    curves = fit_curves(is_forward, times)
    fit, residuals = fit_figure(curves, "fit"), residual_figure(curves, "fit")
    assert label in residuals.axes[1].get_xlabel() and label in residuals.axes[4].get_xlabel()
    assert "distance" in fit.axes[0].get_xlabel()
