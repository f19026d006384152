"""An analysis written out by hand, to test what shows it without fitting anything."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

import targetstate as ts
from targetstate.inference.each_track.track_table import track_table
from targetstate.inference.results import FitCurves, Profile, Residuals

L = np.geomspace(0.2, 5, 30)
TRACKS = track_table(
    pd.DataFrame({"track": ["a"], "outcome": "arrived", "lifetime": 1.0}), None, None
)
NOTHING = ts.Analysis("undetermined", None, ("There are too few data.",), (), tracks=TRACKS)


def about(value):
    return ts.Estimate(value, value - 0.1, value + 0.1)


def bands(force, noise, distance=L):
    table = {"distance": distance}
    for name, values in (("force", force), ("noise", noise)):
        half = 0.1 * np.abs(values) + 0.05 * (name == "force")
        table |= {name: values, f"{name}_low": values - half, f"{name}_high": values + half}
    return table


def fit_curves(is_forward=True, times=6):
    def measured(**columns):
        return {
            key: column
            for name, values in columns.items()
            for key, column in ((name, values), (f"{name}_se", 0.05 * values))
        }

    time, distance, normal = np.arange(1.0, times + 1), L[::4], np.linspace(-3, 3, 9)
    flat = np.ones_like(distance)
    steps = measured(speed=1 / distance, fitted_speed=1.1 / distance, unforced_speed=0.1 * flat)
    steps |= measured(scatter=0.2 * flat, fitted_scatter=0.21 * flat) | {"distance": distance}
    residuals = Residuals(
        *(
            Profile(place, np.full(len(place), mean), np.full(len(place), 0.03))
            for place, mean in (
                (distance, 0.01),
                (distance, 1.02),
                (time, 0.03),
                (time, 0.98),
                (time[:4], 0.04),
            )
        )
    )
    return FitCurves(is_forward, steps, residuals, {"normal": normal, "residual": normal})


def analysis(records="whole", **of_dynamics):
    extent = ts.Extent(1300, 1300, 24000, 8.0, 0.25, 0.4, 2.0, 4.5)
    curves = fit_curves(records != "ends")
    checks = (ts.Check("mean", "Is the mean step right?", True, "It is, at every distance."),)
    hint, untested = ts.Spread(0.014, False, about(0.12)), ts.Spread(math.nan, False, None)
    dynamics = ts.Dynamics(
        records,
        "Most tracks never arrive.",
        regime="force",
        direction="towards",
        spread={"force": hint, "noise": untested},
        fits=True,
        power_law_range=(0.5, 4.0),
        extent=extent,
        checks=checks,
        table=bands(-1 / L, 0.2 + 0.002 * L**2),
        curves=curves,
    )
    near = {"distance": L, "force": -1.05 / L, "noise": np.full_like(L, 0.21)}
    far = {"distance": L, "force": -np.exp(2 * L), "noise": 0.3 * L}
    laws = (
        ts.FittedLaw("-k/L", "D", {"k": about(1.05), "D": None}, 0.97, True, table=near),
        ts.FittedLaw("-exp(2*L)", "0.3*L", {}, 0.03, False, ("It misses <far> out.",), table=far),
        ts.FittedLaw("log(-a)", "a", {"a": None}, reasons=("It has no finite value.",)),
    )
    return ts.Analysis(
        "force",
        True,
        (),
        (),
        parameters={"beta": about(0.0), "D": about(0.2), "alpha": about(-1.0), "gamma": about(1.1)},
        heterogeneity={"D": untested, "gamma": hint},
        extent=extent,
        checks=checks,
        curves=curves,
        dynamics=replace(dynamics, **of_dynamics),
        laws=laws,
        tracks=TRACKS,
    )
