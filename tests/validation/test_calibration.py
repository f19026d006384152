import math

import pandas as pd
import pytest
from running import run_script
from scipy import stats

from targetstate.pipeline.storage import write_table
from targetstate.validation.calibration.cells import CELLS
from targetstate.validation.calibration.summary import summarise
from targetstate.validation.calibration.trials import run_cell

SUBSET = {
    "60_noise_beta_0": 20,
    "60_force_alpha_-1_beta_0": 20,
    "60_force_alpha_0.5_beta_1": 20,
    "500_noise_beta_1_error": 2,
    "500_force_gamma_in_0.5_2.5": 3,
}


@pytest.fixture(scope="module")
def trials():
    return pd.concat([run_cell(name, 2, replicates) for name, replicates in SUBSET.items()])


def is_plausible(events, rate):
    """Whether so many events could come from the given rate, or a lower one."""
    return stats.binom.sf(events.sum() - 1, len(events), rate) > 0.001


def test_a_subset_meets_the_targets(trials):
    truth = trials["cell"].map(lambda name: CELLS[name].regime)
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


def test_a_spread_on_the_wrong_parameter_and_a_withheld_value_count_as_misses(trials):
    rows = trials[trials["cell"] == "500_force_gamma_in_0.5_2.5"][:2]
    row = summarise(rows.assign(D_spread=[True, False], alpha_error=[0.0, math.nan])).iloc[0]
    assert (row["spread_found"], row["false_spread"], row["alpha_error"]) == (0.5, 0.5, math.inf)


def test_the_summary_job_writes_a_row_for_each_cell(trials, tmp_path):
    write_table(tmp_path / "cells.parquet", trials, {})
    outputs = [tmp_path / name for name in ("summary.parquet", "tables.md", "figure.png")]
    named = dict(zip(("summary", "markdown", "png"), outputs, strict=True))
    run_script("calibration", {"trials": [tmp_path / "cells.parquet"]}, named, seed=2)
    assert list(pd.read_parquet(outputs[0])["replicates"]) == list(SUBSET.values())
    assert "| force, γ in [0.5, 2.5] | 100 (" in outputs[1].read_text(encoding="utf-8")
    assert outputs[2].read_bytes().startswith(b"\x89PNG")
