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

from targetstate.estimation.stored import LEAN_TABLES
from targetstate.pipeline import kept, provenance, wiring
from targetstate.pipeline.config.layers import read_layer
from targetstate.pipeline.config.plan import make_plan
from targetstate.pipeline.project import ROOT
from targetstate.pipeline.provenance import Provenance, Recipe
from targetstate.simulation import blocks
from targetstate.sources import fingerprint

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
    monkeypatch.setattr(blocks, "SAMPLES_PER_BLOCK", 110)
    settings = law | SMALL | {"seed": 1, "stream": 1}
    run_simulation(tmp_path, settings)
    run_theory(tmp_path, settings)
    for threads in (1, 3):
        lean = table_paths(tmp_path / str(threads))
        run_script("lean", {}, lean, threads, settings=settings)
        written = {name: path.read_bytes() for name, path in lean.items() if path.exists()}
        assert written == {name: table_paths(tmp_path)[name].read_bytes() for name in LEAN_TABLES}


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


def test_keeping_less_reruns_nothing_and_names_what_is_left(copied):
    configure(copied, full=LEAN, lean=THEORY, theory=THEORY)
    output = snakemake(copied, *ENSEMBLES)
    assert "Nothing to be done" in output
    assert "An earlier build left 5 tables" in output
    assert len(list(copied.glob("results/ensembles/*/*"))) == 7 + 5 + 2


def test_keeping_more_simulates_and_keeps_the_theory(copied):
    configure(copied, full=LEAN | {"D": 0.3}, lean={}, theory={})
    simulated = (stages("lean") | stages("theory")) - {("theory", "lean"), ("theory", "theory")}
    assert planned(copied, *ENSEMBLES) == simulated | {("lean", "full")}


def test_a_table_that_is_not_kept_is_refused_even_if_the_file_is_there(copied):
    configure(copied, full=LEAN | {"D": 0.3}, lean=THEORY, theory=THEORY)
    wanted = ("full/aligned", "lean/moments", "theory/trajectories")
    output = snakemake(
        copied, *(f"results/ensembles/{one}.parquet" for one in wanted), succeeds=False
    )
    assert "Traceback" not in output
    assert "full has no aligned.parquet, because of keep_paths: false." in output
    assert "set keep_paths: true in ensembles.full." in output
    assert "set simulate: true in ensembles.lean." in output
    assert "set simulate: true and keep_paths: true in ensembles.theory." in output


def test_a_table_stands_for_another_rules_only_while_all_behind_it_is_fresh(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def recipe(script, settings, inputs, output):
        return Recipe(
            fingerprint(ROOT / f"workflow/scripts/{script}.py"), settings, inputs, [output]
        )

    def make(recipe, content):
        (tmp_path / recipe.outputs[0]).write_text(content)
        Provenance().record(recipe)

    def is_fresh(D):
        return not Provenance().changes(recipe("lean", {"D": D}, [], "moments"))

    make(recipe("simulate", {"D": 1}, [], "paths"), "one")
    make(recipe("moments", {}, ["paths"], "moments"), "of one")
    (tmp_path / "paths").unlink()
    assert is_fresh(1) and not is_fresh(2)
    assert Provenance().changes(Recipe("a user's script", {"D": 1}, [], ["moments"]))
    with monkeypatch.context() as edited:
        edited.setattr(provenance, "_ALIKE", ("moments", "lean"))
        assert not is_fresh(1)
    make(recipe("simulate", {"D": 2}, [], "paths"), "two")
    assert not is_fresh(1) and not is_fresh(2)
    make(recipe("moments", {}, ["paths"], "moments"), "of two")
    assert is_fresh(2)
    (tmp_path / "moments").write_text("edited")
    assert not is_fresh(2)


def plan_of(folder, text):
    write(folder / "a.yaml", yaml.safe_load(text))
    return make_plan([read_layer(ROOT / "config.yaml"), read_layer(folder / "a.yaml")])


def test_the_cure_for_a_point_names_its_sweep(tmp_path):
    plan = plan_of(
        tmp_path, "sweeps: {mine: {like: force_beta_0, keep_paths: false, vary: {D: [1]}}}"
    )
    (point,) = plan.sweeps["mine"]["points"]
    assert kept.refusal(plan, f"{point}/aligned").endswith("set keep_paths: true in sweeps.mine.")


def test_the_ledger_reads_only_ensembles_that_are_simulated(tmp_path):
    plan = plan_of(
        tmp_path,
        "ensembles: {force_near_start: {like: force_beta_0, simulate: false},"
        " force_beta_half: {like: force_beta_0, keep_paths: false}}",
    )
    assert set(plan.ensembles) - set(wiring.simulated(plan)) == {"force_near_start"}
