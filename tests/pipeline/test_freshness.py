"""What is rebuilt after a change, and what is kept."""

import json
import os
import shutil

import pandas as pd
import pytest
from running import copy_of_checkout, jobs_in, planned, snakemake, stages, write

from targetstate.pipeline.project import ROOT
from targetstate.pipeline.records import Reason, Recipe, ResultRecords
from targetstate.pipeline.storage import read_provenance
from targetstate.sources import sources

pytestmark = pytest.mark.slow

SMALL = {"trajectories": 50, "tau_points": 5}
TARGETS = ("figures/a.png", "figures/b.png", "datasets")
CELL = "results/calibration/cells/60_force_alpha_-1_beta_0.parquet"
TRACKS = "track,time,value\n1,0,{}\n1,1,0\n2,0,4\n2,1,0\n"


def configure(folder, D=0.2):
    ensembles = {"a": {"like": "force_beta_0", **SMALL, "D": D}, "b": {"like": "a", "D": 0.1}}
    figures = {name: {"kind": "moments", "ensembles": [name]} for name in ensembles}
    datasets = {"measured": {"path": "tracks.csv"}}
    write(folder / "a.yaml", {"ensembles": ensembles, "figures": figures, "datasets": datasets})


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    (folder / "tracks.csv").write_text(TRACKS.format(2))
    configure(folder)
    snakemake(folder, *TARGETS, CELL)
    return folder


@pytest.fixture
def copied(built, tmp_path):
    """Without .snakemake/, and with each result older than its inputs and than the scripts."""
    shutil.copytree(built, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns(".*"))
    for age, path in enumerate(sorted(tmp_path.rglob("*.*"), key=os.path.getmtime)):
        os.utime(path, (1e9 - age, 1e9 - age))
    return tmp_path


def test_a_copy_is_kept_and_a_change_of_D_rebuilds_what_it_changes(copied):
    assert "Nothing to be done" in snakemake(copied, *TARGETS)
    configure(copied, D=0.3)
    refusal = snakemake(copied, *TARGETS, "--report", "report.html", succeeds=False)
    assert "figures/a.pdf is missing or out of date. Build first" in refusal

    assert jobs_in(snakemake(copied, *TARGETS)) == stages("a") | {("figure", "a")}
    assert read_provenance(copied / "results/ensembles/a/moments.parquet")["parameters"]["D"] == 0.3
    snakemake(copied, *TARGETS, "--report", "report.html")
    assert "D = 0.3" in (copied / "report.html").read_text()

    configure(copied)
    assert planned(copied, *TARGETS) == stages("a") | {("figure", "a")}


def test_a_dry_run_gives_its_reason_and_leaves_no_trace(copied):
    configure(copied, D=0.3)
    output = snakemake(copied, *TARGETS, "--dry-run")
    assert "a/aligned.parquet is out of date: it was made with other settings" in output
    configure(copied)
    assert "Nothing to be done" in snakemake(copied, *TARGETS)


@pytest.mark.parametrize("date", [0, 4e9])
def test_results_of_any_date_are_rebuilt_when_they_must_be(copied, date):
    for path in copied.glob("results/ensembles/*/*"):
        os.utime(path, (date, date))
    configure(copied, D=0.3)
    assert jobs_in(snakemake(copied, "figures/a.png")) == stages("a") | {("figure", "a")}


def test_a_dataset_that_is_replaced_by_an_older_file_is_analysed_again(copied):
    (copied / "tracks.csv").write_text(TRACKS.format(8))
    os.utime(copied / "tracks.csv", (1, 1))
    assert jobs_in(snakemake(copied, *TARGETS)) == {("dataset", "measured")}
    assert pd.read_parquet(copied / "results/datasets/measured/moments.parquet")["mean"][0] == 6
    summary = json.loads((copied / "results/datasets/measured/summary.json").read_text())
    assert summary["settings"] == {"path": ["tracks.csv"]}


def test_a_replaced_result_is_made_again_and_a_deleted_table_is_not_missed(copied):
    shutil.copy(copied / "figures/a.png", copied / "figures/b.png")
    for name in ("trajectories", "aligned"):
        (copied / f"results/ensembles/a/{name}.parquet").unlink()
    assert planned(copied, *TARGETS) == {("figure", "b")}
    configure(copied, D=0.3)
    assert planned(copied, *TARGETS) == stages("a") | {("figure", "a"), ("figure", "b")}


def test_results_without_a_record_are_rebuilt_unless_they_are_vouched_for(copied):
    shutil.rmtree(copied / "results/provenance")
    assert planned(copied, "figures/a.png") == stages("a") | {("figure", "a")}
    snakemake(copied, "figures/a.png", "--touch")
    assert not planned(copied, "figures/a.png")
    assert len(planned(copied, "figures/a.png", "--forcerun", "align")) == 3


def test_touch_vouches_for_no_result_of_other_settings(copied):
    configure(copied, D=0.3)
    refusal = snakemake(copied, "figures/a.png", "--touch", succeeds=False)
    assert "was made with other settings" in refusal
    assert planned(copied, "figures/a.png") == stages("a") | {("figure", "a")}


def test_touch_refuses_what_a_partial_run_left_and_then_accepts_nothing(copied):
    configure(copied, D=0.3)
    snakemake(
        copied, *(f"results/ensembles/a/{name}.parquet" for name in ("paths", "theory_moments"))
    )
    (copied / "tracks.csv").write_text(TRACKS.format(8))
    targets = ("datasets", "results/ensembles/a/moments.parquet")
    assert "other settings" in snakemake(copied, *targets, "--touch", succeeds=False)
    assert planned(copied, *targets) == {("dataset", "measured"), ("align", "a"), ("moments", "a")}


def test_touch_refuses_a_record_that_does_not_show_the_settings(copied):
    table = "results/ensembles/a/theory_moments.parquet"
    path = copied / f"results/provenance/{table}.json"
    path.write_text(path.read_text().replace('"params"', '"settings"'))
    assert "an earlier version" in snakemake(copied, table, "--touch", succeeds=False)


def test_a_report_is_refused_for_a_change_anywhere_before_its_figures(copied):
    (copied / "tracks.csv").write_text(TRACKS.format(8))
    refusal = snakemake(copied, "datasets", "--report", "report.html", succeeds=False)
    assert "is missing or out of date. Build first" in refusal


def test_a_dry_run_names_the_file_that_was_edited(copied):
    (copied / "results/ensembles/a/theory_moments.parquet").write_text("mine")
    assert "a/theory_moments.parquet is out of date" in snakemake(copied, "figures/a.png", "-n")


def test_inputs_from_the_future_fail_no_job(copied):
    (copied / "tracks.csv").write_text(TRACKS.format(8))
    (copied / "figures/a.png").unlink()
    for path in [copied / "tracks.csv", *copied.glob("results/ensembles/*/*")]:
        os.utime(path, (4e9, 4e9))
    assert jobs_in(snakemake(copied, *TARGETS)) == {("dataset", "measured"), ("figure", "a")}
    assert not planned(copied, *TARGETS)


SIMULATED = {"simulate", "align", "moments", "figure"}


@pytest.mark.parametrize(
    ("source", "rerun"),
    [
        ("src/targetstate/inference/fit/fitting.py", {"calibration_cell", "dataset"}),
        ("src/targetstate/simulation/tabulated/kernel.py", {"calibration_cell", *SIMULATED}),
        ("src/targetstate/tracks/reading/times.py", {"calibration_cell", "dataset"}),
        ("src/targetstate/theory/solver/window.py", None),
        ("src/targetstate/plotting/style.py", {"figure", "dataset"}),
        ("workflow/scripts/moments.py", {"moments", "figure"}),
    ],
)
def test_editing_code_reruns_the_jobs_that_use_it(copied, source, rerun):
    environment = copy_of_checkout(copied)
    with (copied / source).open("a") as file:
        file.write("EDITED = True\n")
    jobs = planned(copied, *TARGETS, CELL, "--configfile", "a.yaml", env=environment)
    rules = {rule for rule, _ in jobs}
    if rerun:
        assert rules == rerun
    else:
        assert "theory" in rules and not rules & {"simulate", "align", "moments"}


def test_no_stage_of_an_ensemble_depends_on_the_readers_or_the_plots():
    for name in ("simulate", "align", "moments", "theory", "sweep_table"):
        folders = {file.parent.name for file in sources(ROOT / f"workflow/scripts/{name}.py")}
        assert not folders & {"reading", "alignment", "plotting", "inference", "config"}


@pytest.mark.parametrize(
    "line",
    ["import targetstate as ts", "from targetstate import simulate", "import targetstate.cli"],
)
def test_a_script_that_uses_the_public_names_depends_on_all_code(tmp_path, line):
    (tmp_path / "mine.py").write_text(line)
    assert {"kernel.py", "times.py"} <= {file.name for file in sources(tmp_path / "mine.py")}


def test_every_kind_counts_for_figures():
    kinds = set((ROOT / "src/targetstate/plotting/kinds").glob("*.py"))
    assert kinds < sources(ROOT / "workflow/scripts/figure.py")


def test_a_large_file_is_known_by_its_content_whatever_its_size_and_date(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recipe, large = Recipe("code", {}, {"a": "in"}, {"b": "out"}, "log"), tmp_path / "in"
    large.write_bytes(bytes(10**6))
    (tmp_path / "out").touch()
    records = ResultRecords()
    records.write("out", records.checksum("out"), records.origin(recipe))
    records.save_cache()

    def change():
        records = ResultRecords()
        records.load_cache()
        return records.change(recipe)

    assert change() is None

    before = large.stat()
    while large.stat().st_ctime_ns == before.st_ctime_ns:
        large.write_bytes(bytes(500_000) + b"x" + bytes(499_999))
    os.utime(large, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert change() == (Reason.INPUT, "out")
