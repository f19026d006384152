"""The whole workflow, run as a user runs it, at a small size."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import yaml
from running import command, planned, snakemake, stages, write

import targetstate as ts
from targetstate.cli.init import init
from targetstate.pipeline import project, wiring
from targetstate.pipeline.config.layers import read_layer
from targetstate.pipeline.config.plan import make_plan
from targetstate.pipeline.storage import read_columns, read_provenance, write_table

pytestmark = pytest.mark.slow

DEFAULTS = read_layer(project.ROOT / "config.yaml")
SMALL = {"trajectories": 200, "tau_points": 10}
ONE = "results/ensembles/force_beta_0"


def small_sweep(values):
    return {"s": {"like": "force_beta_0", "vary": {"D": values, "beta": [0]}}}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a folder's name")
    model = ts.Model(alpha=-1, beta=0, gamma=1, D=0.2)
    tracks = ts.simulate(model, start=9, trajectories=30, tau_max=2, tau_points=10, seed=1)
    tracks.samples.to_csv(folder / "it's $(my) data.csv", index=False)
    overlay = {
        "ensembles": {name: dict(SMALL) for name in DEFAULTS.settings["ensembles"]},
        "sweeps": {
            "heterogeneity": {**SMALL, "vary": {"gamma": [1, {"uniform": [0.5, 1.5]}]}},
            **small_sweep([0.1, 0.3]),
        },
        "figures": {"fig3": {"caption": "*Not* `markup`_: {{ 1 + 1 }} <b>"}},
        "datasets": {"measured": {"path": "it's $(my) data.csv"}},
    }
    write(folder / "a.yaml", overlay)
    # As in a fresh clone.
    shutil.copytree(project.ROOT / "figures", folder / "figures")
    snakemake(folder)
    return folder


@pytest.fixture
def changed(built):
    """A second overlay, for one test."""
    yield lambda **settings: write(built / "b.yaml", settings)
    (built / "b.yaml").unlink(missing_ok=True)


@pytest.fixture
def fresh(built, tmp_path):
    """An empty folder with the same small `force_beta_0`."""
    write(tmp_path / "a.yaml", {"ensembles": {"force_beta_0": SMALL}})
    return tmp_path


def test_the_default_build_makes_everything_once(built):
    names = [*wiring.PAPER_FIGURES, "exact_residuals", "caption_check", "validity_map"]
    for name in [*names, "universality", "sweep_s"]:
        assert (built / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (built / f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")
    assert len(pd.read_parquet(built / "results/claims.parquet")) > 10
    assert pd.read_parquet(built / "results/sweeps/s.parquet")["D"].tolist() == [0.1, 0.3]
    summary = json.loads((built / "results/datasets/measured/summary.json").read_text())
    assert summary["tracks"]["aligned"] == 30
    released = yaml.safe_load((project.ROOT / "tests/released/interface.yaml").read_text())
    for table, columns in released["columns"].items():
        assert set(columns) <= set(pq.read_schema(built / "results" / table).names)
    assert "Nothing to be done" in snakemake(built)


def test_the_committed_figures_are_rebuilt_in_place(built):
    assert (built / "figures/fig2.png").read_bytes() != (
        project.ROOT / "figures/fig2.png"
    ).read_bytes()
    assert not (built / "set_aside").exists()


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        ("trajectories", "track time value"),
        ("paths", "track gamma D start lifetime status"),
        ("aligned", "track tau distance"),
        ("moments", "tau n mean mean_se variance variance_se cv arrived"),
        ("covariance", "tau tau_prime n covariance covariance_se"),
        ("theory_moments", "theory tau mean variance survival variance_within variance_between"),
        ("theory_covariance", "theory tau tau_prime covariance covariance_between"),
    ],
)
def test_tables_have_their_columns_and_provenance(built, table, columns):
    schema = pq.read_schema(built / ONE / f"{table}.parquet")
    assert set(columns.split()) <= set(schema.names)
    metadata = {key.decode(): json.loads(value) for key, value in schema.metadata.items()}
    assert (metadata["format_version"], metadata["seed"]) == (1, 1)
    assert metadata["version"] == ts.__version__
    assert metadata["parameters"]["D"] == 0.2


def test_exported_tracks_give_the_moments_of_the_pipeline(built, tmp_path):
    folder = built / "results/ensembles/sketch_both"
    pd.read_parquet(folder / "trajectories.parquet").to_csv(tmp_path / "a.csv", index=False)
    aligned = ts.align(ts.read_tracks(tmp_path / "a.csv"))
    for estimate in (ts.moments, ts.covariance):
        stored = pd.read_parquet(folder / f"{estimate.__name__}.parquet")
        stored = stored.drop(columns="arrived", errors="ignore")
        pd.testing.assert_frame_equal(estimate(aligned), stored, rtol=1e-7)


def test_python_reproduces_an_ensemble_from_its_metadata(built):
    path = built / ONE / "trajectories.parquet"
    stream = json.loads(pq.read_schema(path).metadata[b"parameters"])["stream"]
    model = ts.Model(alpha=-1, beta=0, gamma=1, D=0.2)
    again = ts.simulate(model, start=20, tau_max=10, seed=stream, **SMALL)
    np.testing.assert_array_equal(again.samples, pd.read_parquet(path))


def test_changing_an_ensemble_reruns_it_and_its_figures(built, changed):
    changed(ensembles={"force_beta_half": {"D": 0.3}})
    jobs = planned(built, "paper", "sweeps", "ensembles", "datasets")
    assert jobs == stages("force_beta_half") | {("figure", "fig3"), ("figure", "figS2")}


def test_a_rebuild_on_one_core_gives_the_same_bytes(built, tmp_path):
    for name in ("a.yaml", "it's $(my) data.csv"):
        shutil.copy(built / name, tmp_path)
    snakemake(tmp_path, "figures/sweep_s.pdf", cores=1)
    files = [*tmp_path.glob("figures/*"), *tmp_path.glob("results/**/*.parquet")]
    assert len(files) == 2 + 1 + 2 * 5
    for file in files:
        assert file.read_bytes() == (built / file.relative_to(tmp_path)).read_bytes()


def test_the_report_holds_captions_as_text(built):
    snakemake(built, "--report", built / "report.html")
    page = (built / "report.html").read_text()
    assert "*Not* `markup`_: {{ 1 + 1 }} &lt;b&gt;" in page
    assert "beta = -0.5" in page


def test_verify_compares_what_is_still_the_papers_and_names_the_rest(built, tmp_path):
    shutil.copytree(built, tmp_path, dirs_exist_ok=True)
    whole = {"trajectories": 30, "tau_points": 300}
    ensembles = {"sketch_noise": whole, "sketch_spread": whole | {"simulate": False}}
    write(tmp_path / "b.yaml", {"ensembles": ensembles, "figures": {"fig1": None}})
    output = snakemake(tmp_path, "verify")
    assert "since it has simulate: false: sketch_spread" in output
    assert "Verified in part" in output
    assert (tmp_path / "results/verification.txt").read_text() in output
    rows = pd.read_csv(tmp_path / "results/verification.csv")
    agreeing = rows[(rows["outcome"] != "not compared") & (rows["source"] != "ledger")]
    assert agreeing["name"].value_counts().to_dict() == {"sketch_noise": 33, "sketch_spread": 21}


def test_a_failing_verify_and_a_failing_gate_end_in_an_error_and_leave_their_evidence(
    built, tmp_path
):
    shutil.copytree(built, tmp_path, dirs_exist_ok=True)
    whole = {"trajectories": 30, "tau_points": 300}
    write(tmp_path / "b.yaml", {"ensembles": {"sketch_noise": whole}})
    snakemake(tmp_path, "verify", "claims")
    # --touch accepts these wrong means as the simulator's.
    for name in ("sketch_noise", "force_beta_0"):
        path = tmp_path / f"results/ensembles/{name}/moments.parquet"
        table = read_columns(path)
        write_table(path, table | {"mean": 2 * table["mean"]}, read_provenance(path)["parameters"])
        snakemake(tmp_path, path.relative_to(tmp_path), "--touch")
    assert "Not verified" in snakemake(tmp_path, "verify", succeeds=False)
    assert "disagrees" in (tmp_path / "results/verification.csv").read_text()
    assert (
        "force_beta_0"
        in snakemake(tmp_path, "claims", succeeds=False).partition("claims gate: ")[2]
    )
    assert (tmp_path / "results/claims.html").exists()
    assert not (tmp_path / "results/gate.json").exists()


def test_a_mistake_stops_the_run_with_one_plain_message(fresh):
    write(fresh / "b.yaml", {"ensembles": {"force_beta_0": {"gama": 1, "alpha": 1, "beta": 3}}})
    output = snakemake(fresh, succeeds=False)
    assert "b.yaml: ensembles.force_beta_0.gama is not a setting. Did you mean gamma?" in output
    assert "b.yaml: ensembles.force_beta_0: With beta = 3 the target is never reached" in output
    assert "Traceback" not in output
    assert not (fresh / "results").exists()


def test_a_high_barrier_is_refused_at_once_and_its_theory_is_built(fresh):
    deep = {"like": "force_beta_0", "force": "40 * (1 - L)", "noise": 1, "start": 1}
    write(fresh / "b.yaml", {"ensembles": {"deep": deep}})
    output = snakemake(fresh, "ensembles", succeeds=False)
    assert re.search(r"The ensemble deep is not simulated.* lifetime of about \S+e\+1\d", output)
    assert "Traceback" not in output
    assert not (fresh / "results").exists()
    target = re.search(r"`snakemake (\S+)`", output)[1]
    snakemake(fresh, target)
    assert pd.read_parquet(fresh / target)["mean"].notna().all()


def test_a_simulation_asks_for_time_and_threads_as_its_barrier_grows(fresh):
    well = {"like": "force_beta_0", "noise": 1, "start": 1, "trajectories": 100_000}
    wells = {f"k{k}": well | {"force": f"{k} * (1 - L)"} for k in (1, 12)}
    write(fresh / "b.yaml", {"ensembles": wells})
    output = snakemake(fresh, *wiring.tables(wells, ["paths"]), "--dry-run")
    pattern = r"ensemble=(k\d+)\n.*?(threads: 2\s+)?resources: [^\n]*runtime=(\d+)"
    asked = {
        name: (bool(two), int(minutes)) for name, two, minutes in re.findall(pattern, output, re.S)
    }
    assert asked["k1"] < (False, 10)
    assert asked["k12"] > (True, 60)


def test_a_second_run_is_refused_and_a_killed_one_is_finished(built, fresh):
    write(fresh / "b.yaml", {"ensembles": {"force_beta_0": {"trajectories": 10_000_000}}})
    arguments = command(fresh, f"{ONE}/moments.parquet", "--cores", "1")
    first = subprocess.Popen(
        arguments, cwd=fresh, stderr=subprocess.DEVNULL, start_new_session=True
    )
    try:
        while not list((fresh / ONE).glob(".*.partial")):
            assert first.poll() is None
            time.sleep(0.02)
        os.killpg(first.pid, signal.SIGSTOP)
        assert "Another run is building" in snakemake(fresh, "paper", succeeds=False)
    finally:
        os.killpg(first.pid, signal.SIGKILL)
        first.wait()
    assert not list((fresh / ONE).glob("*.parquet"))

    (fresh / "b.yaml").unlink()
    snakemake(fresh, f"{ONE}/moments.parquet")
    assert not list(fresh.rglob("*.partial"))
    assert (fresh / ONE / "moments.parquet").read_bytes() == (
        built / ONE / "moments.parquet"
    ).read_bytes()


@pytest.mark.parametrize(
    "example", sorted((project.ROOT / "examples").glob("*.yaml")), ids=lambda p: p.name
)
def test_examples_build(built, tmp_path, example):
    layer, default = read_layer(example), make_plan([DEFAULTS])
    plan = make_plan([DEFAULTS, layer])
    names = [name for name in plan.figures if name not in default.figures]
    names += [f"sweep_{name}" for name in plan.sweeps if name not in default.sweeps]
    shutil.copytree(built, tmp_path, dirs_exist_ok=True)
    shutil.copy(example, tmp_path / "b.yaml")
    assert names
    snakemake(tmp_path, *wiring.figure_files(names))
    assert all((tmp_path / file).stat().st_size for file in wiring.figure_files(names))


def test_init_writes_a_folder_that_builds_and_overwrites_nothing(tmp_path):
    init(tmp_path)
    config = tmp_path / "config.yaml"
    config.write_text(config.read_text().replace("sketch_both", "renamed"))
    dry_run = [sys.executable, "-m", "snakemake", "--dry-run"]
    output = subprocess.check_output(dry_run, cwd=tmp_path, text=True, stderr=subprocess.STDOUT)
    assert "results/ensembles/renamed/paths.parquet" in output
    with pytest.raises(ts.InputError, match=r"already has config\.yaml"):
        init(tmp_path)
    assert "renamed" in config.read_text()
