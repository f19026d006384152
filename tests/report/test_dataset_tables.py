import numpy as np
from analyses import NOTHING, analysis

from targetstate.inference.results import CURVE_COLUMNS
from targetstate.report.dataset_page import fit_figures
from targetstate.report.dataset_tables import fit_tables


def test_the_tables_have_the_same_columns_without_a_fit():
    full, empty = fit_tables(analysis()), fit_tables(NOTHING)
    assert tuple(full["dynamics"]) == CURVE_COLUMNS
    assert all(full[name].dtypes.equals(empty[name].dtypes) for name in full)
    assert empty["dynamics"].empty and empty["estimates"]["estimate"].isna().all()


def test_each_fitted_number_has_a_row():
    rows = fit_tables(analysis())["estimates"].set_index(["model", "quantity"])
    assert list(rows.loc[("power law", "alpha")][:3]) == [-1, -1.1, -0.9]
    assert list(rows.loc[("smooth", "force_cv")][["estimate", "p_value"]]) == [0.12, 0.014]
    assert list(rows.loc[("-k/L; D", "k")][["estimate", "weight", "fits"]]) == [1.05, 0.97, True]
    assert list(rows.loc[("-exp(2*L); 0.3*L", "")][["weight", "fits"]]) == [0.03, False]


def test_every_curve_of_the_figures_is_in_a_table():
    tables = fit_tables(found := analysis())
    curves = tables["fit_curves"].groupby(["model", "quantity", "against"])
    stored = [(*curve["at"], *curve["value"]) for _, curve in curves]
    stored += [(*tables["dynamics"]["distance"], *tables["dynamics"][x]) for x in CURVE_COLUMNS]
    panels = [panel for figure in fit_figures(found).values() for panel in figure.axes]
    drawn = [line.get_xydata().T for panel in panels for line in panel.lines]
    # Not error bars, which have gaps, nor the straight lines that guide the eye.
    drawn = [(*x, *y) for x, y in drawn if len(x) > 2 and np.isfinite(x).all() and any(x != y)]
    assert len(drawn) > 25 and set(drawn) <= set(stored)
