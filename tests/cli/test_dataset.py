import errno
import inspect
import re

import analyses
import numpy as np
import pandas as pd
import pytest

import targetstate as ts
from targetstate import inference
from targetstate.cli.dataset import run_dataset
from targetstate.cli.options import as_flag
from targetstate.pipeline import dataset_files
from targetstate.pipeline.storage import read_provenance
from targetstate.spelling import as_key, as_keyword, option, spelled
from targetstate.tracks.dataset import Dataset

IDS = ["=1+1", "-7", "007", "@x", "<b>"]
VALUE = r"$\bad_{ <script>"
ALWAYS = {"aligned.parquet", "moments.parquet", "covariance.parquet"}
ALWAYS |= {"summary.json", "report.html", "overview.png"}
OF_ANALYSIS = {"dynamics.parquet", "estimates.parquet", "fit_curves.parquet", "fit.pdf"}
OF_ANALYSIS |= {"tracks.parquet", "lifetimes.parquet"}


@pytest.fixture
def settings(tmp_path):
    rows = [(id_, time, (n + 1) * (2 - time)) for n, id_ in enumerate(IDS) for time in range(3)]
    pd.DataFrame(rows, columns=["track", "time", VALUE]).to_csv(tmp_path / "in.csv", index=False)
    return Dataset(path=str(tmp_path / "in.csv"), value=VALUE, csv=True)


def test_results_keep_text_as_text_and_a_rerun_leaves_nothing_stale(settings, tmp_path):
    run_dataset(settings, out := tmp_path / "out", analyze=False)
    aligned = pd.read_parquet(out / "aligned.parquet")
    assert (list(aligned), set(aligned["track"])) == (["track", "tau", "distance"], set(IDS))
    assert read_provenance(out / "moments.parquet")["parameters"]["value"] == VALUE
    in_csv = pd.read_csv(out / "aligned.csv", dtype=str)
    assert set(in_csv["track"]) == {"'=1+1", "-7", "007", "'@x", "<b>"}
    assert list(pd.read_csv(out / "covariance.csv")["covariance"]) == pytest.approx([2.5, 5, 5, 10])
    assert "<script>" not in (out / "report.html").read_text()

    (out / "moments.csv").write_text("the user's own")
    run_dataset(settings.model_copy(update={"csv": False}), out, analyze=False)
    assert {path.name for path in out.iterdir()} == ALWAYS | {"moments.csv"}


@pytest.mark.parametrize(("analysis", "pages"), [(analyses.analysis(), 7), (analyses.NOTHING, 3)])
@pytest.mark.slow
def test_an_analysis_writes_the_same_files_whatever_it_finds(
    analysis, pages, settings, tmp_path, monkeypatch
):
    monkeypatch.setattr(inference, "analyze", lambda *_, **__: analysis)
    run_dataset(settings, out := tmp_path / "out", analyze=True)
    files = ALWAYS | OF_ANALYSIS
    files |= {name.replace(".parquet", ".csv") for name in files}
    assert {path.name for path in out.iterdir()} == files
    pdf = (out / "fit.pdf").read_bytes()
    assert pdf.count(b"/Type /Page ") == pages and b"/Subtype /Image" not in pdf
    for name in ("estimates", "fit_curves"):
        assert ("'-k/L; D" in set(pd.read_csv(out / f"{name}.csv")["model"])) == bool(analysis.laws)

    run_dataset(settings.model_copy(update={"csv": False}), out, analyze=False)
    assert {path.name for path in out.iterdir()} == ALWAYS


def test_aligning_spares_the_users_files_that_are_named_like_an_analysis(settings, tmp_path):
    pd.read_csv(settings.path).to_parquet(tracks := tmp_path / "dynamics.parquet")
    pd.DataFrame({"mine": [1]}).to_parquet(tmp_path / "estimates.parquet")
    for name in ("fit.pdf", "fit_curves.parquet", "tracks.parquet", "lifetimes.parquet"):
        (tmp_path / name).write_text("the user's own")
    settings = settings.model_copy(update={"path": str(tracks)})
    run_dataset(settings, tmp_path, analyze=False)
    assert {path.name for path in tmp_path.iterdir()} >= OF_ANALYSIS
    with pytest.raises(ts.InputError, match="would overwrite the input"):
        run_dataset(settings, tmp_path, analyze=True)


def test_an_input_is_never_overwritten(settings, tmp_path):
    (tmp_path / "aligned.csv").symlink_to(tmp_path / "in.csv")
    with pytest.raises(ts.InputError, match="would overwrite the input"):
        run_dataset(settings, tmp_path, analyze=False)


@pytest.mark.slow
def test_a_run_that_cannot_finish_writing_leaves_the_earlier_results(
    settings, tmp_path, monkeypatch
):
    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    run_dataset(settings, tmp_path, analyze=False)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(dataset_files, "write_text", full_disk)
    with pytest.raises(ts.InputError, match="cannot be written to: No space"):
        run_dataset(settings, tmp_path, analyze=False)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_too_many_tau_are_refused_with_options_that_work(tmp_path):
    table = pd.DataFrame({"track": 1, "time": np.arange(5001) / 7, "value": np.arange(5001)[::-1]})
    table.to_csv(tmp_path / "in.csv")
    with pytest.raises(ts.InputError, match="5,000 different tau") as refusal:
        run_dataset(Dataset(path=str(tmp_path / "in.csv")), tmp_path, analyze=False)
    options = re.findall(r"tau_(\w+)=([\d.]+)", str(refusal.value))
    assert len(options) == 2
    for name, value in options:
        assert 1500 < len(ts.moments(ts.align(table, **{f"tau_{name}": float(value)}))) <= 2000


def test_the_settings_are_the_keywords_of_reading_aligning_and_analysing():
    functions = (ts.read_tracks, ts.align, ts.analyze)
    keywords = {name for function in functions for name in inspect.signature(function).parameters}
    keywords -= {"source", "tracks", "aligned", "need_arrival"}
    assert keywords == Dataset.model_fields.keys() - {"path", "csv", "predict"}


@pytest.mark.parametrize(
    ("spelling", "expected"),
    [
        (as_flag, "--tau-max, --tau-max 1e+03, --wide, --track @file, --missing='-'"),
        (as_keyword, "`tau_max`, tau_max=1e+03, wide=True, track='@file', missing='-'"),
        (as_key, "`tau_max`, `tau_max: 1e+03`, `wide: true`, `track: '@file'`, `missing: '-'`"),
    ],
)
def test_a_message_names_options_as_its_reader_writes_them(spelling, expected):
    cases = [
        ("tau_max",),
        ("tau_max", "1e+03"),
        ("wide", True),
        ("track", "@file"),
        ("missing", "'-'"),
    ]
    with spelled(spelling):
        assert ", ".join(option(*case) for case in cases) == expected
