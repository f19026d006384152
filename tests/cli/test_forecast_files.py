"""`--predict` and `--covariate`, from the files to the report."""

import json

import numpy as np
import pandas as pd
import pytest
from lives import diffusing

import targetstate as ts
from targetstate.cli.dataset import run_dataset
from targetstate.tracks.dataset import Dataset

pytestmark = pytest.mark.slow

NAME = "<b>$dose$"


@pytest.fixture
def files(tmp_path):
    dose = np.linspace(0, 1, 60)
    law = lambda L, t: -0.5 - dose, lambda L, t: 0.2
    lives = diffusing(*law, np.full(60, 3.0), 35, np.random.default_rng(1))
    for name, table in (("old", lives.table()), ("new", lives.table(0.3).query("track < 8"))):
        columns = {NAME: dose[table["track"]], "kind": table["track"] % 2}
        table = table.assign(**columns, track="=<i>" + table["track"].astype(str))
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    return {"path": str(tmp_path / "old.csv"), "predict": str(tmp_path / "new.csv")}


def test_the_tables_the_summary_and_the_page(tmp_path, files):
    out = tmp_path / "out"
    run_dataset(Dataset(**files, covariate=NAME, csv=True, min_samples=5), out, analyze=True)
    forecasts = pd.read_parquet(out / "forecasts.parquet")
    assert len(forecasts) == 8 and (forecasts["remaining_low"] < forecasts["remaining"]).all()
    assert pd.read_csv(out / "forecasts.csv")["track"][0].startswith("'=")
    assert set(pd.read_parquet(out / "covariates.parquet")["quantity"]) == {
        "force",
        "noise",
        "lifetime",
    }
    summary = json.loads((out / "summary.json").read_text())
    assert summary["covariates"][NAME]["force"]["slope"]["high"] < 0
    assert (
        summary["forecast"]["backtest"]["error"]
        < summary["forecast"]["backtest"]["population_error"]
    )
    page = (out / "report.html").read_text()
    assert page.count("the fan of its futures") == 2 and "<i>0" not in page and NAME not in page

    # A run without the options takes their tables away.
    run_dataset(Dataset(path=files["path"]), out, analyze=True)
    assert not [*out.glob("forecasts.*"), *out.glob("covariates.*")]


def test_with_conditions(tmp_path, files):
    results = run_dataset(
        Dataset(**files, covariate=NAME, condition="kind"), tmp_path / "out", analyze=True
    )
    assert results.tables["forecasts"]["remaining"].notna().all()
    assert results.report.count("How well do these forecasts do?") == 2
    assert all(own["covariates"] for own in results.summary["comparison"]["analyses"].values())


def test_the_new_tracks_are_not_written_over(tmp_path, files):
    (tmp_path / "new.csv").rename(new := tmp_path / "forecasts.csv")
    with pytest.raises(ts.InputError, match="overwrite the input"):
        run_dataset(Dataset(path=files["path"], predict=str(new), csv=True), tmp_path, analyze=True)
