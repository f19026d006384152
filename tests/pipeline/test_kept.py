"""Ensembles with `keep_paths: false` or `simulate: false`, and changing those keys."""

import shutil

import pytest
import yaml
from running import (
    jobs_in,
    planned,
    run_script,
    run_simulation,
    run_theory,
    snakemake,
    stages,
    table_paths,
    write,
)

from targetstate.estimation.stored import ALL_TABLES, LEAN_TABLES, THEORY_TABLES
from targetstate.pipeline import wiring
from targetstate.pipeline.config.layers import read_layer
from targetstate.pipeline.config.plan import make_plan
from targetstate.pipeline.project import ROOT
from targetstate.pipeline.storage import read_provenance
from targetstate.simulation import simulator

LAW = {"alpha": -1, "beta": 0, "gamma": 1, "D": 0.2, "start": 20}
SMALL = {"trajectories": 200, "tau_max": 3, "tau_points": 10}
LEAN, THEORY = {"keep_paths": False}, {"simulate": False}


@pytest.mark.parametrize(
    "law",
    [
        LAW,
        LAW | {"start": 2.9},  # Some blocks have a short path, and some have none.
        LAW | {"start": 1e-3},
        {"force": "-k", "noise": "1", "parameters": {"k": 0.2}, "escape": 3, "start": 2},
    ],
)
def test_one_job_writes_the_same_bytes_as_four_on_any_number_of_threads(tmp_path, monkeypatch, law):
    monkeypatch.setattr(simulator, "SAMPLES_PER_BLOCK", 110)
    settings = law | SMALL | {"seed": 1, "stream": 1}
    run_simulation(tmp_path, settings)
    run_theory(tmp_path, settings)
    for threads, names in enumerate((ALL_TABLES, LEAN_TABLES, THEORY_TABLES), 1):
        paths = table_paths(tmp_path / str(threads))
        run_script("lean", {}, {name: paths[name] for name in names}, threads, settings=settings)
        written = {name: path.read_bytes() for name, path in paths.items() if path.exists()}
        assert written == {name: table_paths(tmp_path)[name].read_bytes() for name in names}


def configure(folder, **ensembles):
    entries = {name: LAW | SMALL | keys for name, keys in ensembles.items()}
    write(folder / "a.yaml", {"seed": 1, "ensembles": entries})


ENSEMBLES = ("ensembles", "--replace-workflow-config")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    configure(folder, full={}, lean=LEAN, theory=THEORY)
    jobs = jobs_in(snakemake(folder, *ENSEMBLES))
    assert jobs == stages("full") | {("lean", "lean"), ("theory", "theory")}
    return folder


@pytest.fixture
def copied(built, tmp_path):
    return shutil.copytree(built, tmp_path, dirs_exist_ok=True)


@pytest.mark.slow
def test_keeping_less_deletes_nothing_and_keeping_more_keeps_the_theory(copied):
    configure(copied, full=THEORY, lean=LEAN, theory={})
    assert planned(copied, *ENSEMBLES) == stages("theory") - {("theory", "theory")}
    snakemake(copied, *ENSEMBLES)
    assert len(list(copied.glob("results/ensembles/*/*"))) == 7 + 5 + 7


@pytest.mark.slow
def test_a_table_that_is_not_kept_is_made_on_request_and_is_never_stale(copied):
    configure(copied, full=LEAN | {"D": 0.3}, lean=THEORY | {"D": 0.3}, theory=THEORY | {"D": 0.3})
    snakemake(copied, wanted := "results/ensembles/full/aligned.parquet")
    assert read_provenance(copied / wanted)["parameters"]["D"] == 0.3
    assert not planned(copied, wanted)
    for name, table in (("lean", "moments"), ("theory", "trajectories")):
        output = snakemake(copied, f"results/ensembles/{name}/{table}.parquet", succeeds=False)
        assert f"set simulate: true in ensembles.{name}." in output and "Traceback" not in output


def plan_of(folder, text):
    write(folder / "a.yaml", yaml.safe_load(text))
    return make_plan([read_layer(ROOT / "config.yaml"), read_layer(folder / "a.yaml")])


def test_a_point_that_would_take_too_long_is_named_by_its_sweep_and_its_value(tmp_path):
    well = "like: force_beta_0, force: k * (1 - L), noise: 1, start: 1"
    plan = plan_of(tmp_path, f"sweeps: {{mine: {{{well}, vary: {{parameters.k: [1, 40]}}}}}}")
    shallow, deep = (wiring.why_not_simulated(plan, name) for name in plan.sweeps["mine"]["points"])
    assert shallow is None and "k: 40} of the sweep mine" in deep and "in sweeps.mine" in deep


def test_the_ledger_reads_only_ensembles_that_are_simulated(tmp_path):
    plan = plan_of(
        tmp_path,
        "ensembles: {force_near_start: {like: force_beta_0, simulate: false},"
        " force_beta_half: {like: force_beta_0, keep_paths: false}}",
    )
    assert set(plan.ensembles) - set(wiring.simulated(plan)) == {"force_near_start"}
