"""What jobs ask of a cluster under the shipped profile. Ours notes requests, and runs nothing."""

import json

import pytest
from running import snakemake, write

from targetstate.pipeline.project import ROOT

pytestmark = pytest.mark.slow

MEASURED = {"path": str(ROOT / "tests/released/folder/measured.csv")}


def requests(folder, settings, *arguments):
    write(folder / "a.yaml", settings)
    note = """sed -n 's/^# properties = //p' "$1" >> requests; exit 1"""
    (folder / "submit").write_text(note)
    (folder / "requests").write_text("")
    cluster = ["--profile", str(ROOT / "profiles/slurm"), "--executor", "cluster-generic"]
    cluster += ["--cluster-generic-submit-cmd", "sh submit", "--keep-going"]
    snakemake(folder, *arguments, *cluster, cores=None, succeeds=False)
    jobs = map(json.loads, (folder / "requests").read_text().splitlines())
    return [
        job["resources"] | {"threads": job["threads"]} | job.get("wildcards", {}) for job in jobs
    ]


def test_a_dataset_gets_the_memory_that_it_asks_for(tmp_path):
    settings = {"datasets": {"one": MEASURED, "two": MEASURED | {"condition": "kind"}}}
    found = requests(tmp_path, settings, "datasets", "--set-resources", "dataset:mem_mb=16000")
    assert [job["mem_mb"] for job in found] == [16000, 16000]


def test_a_job_in_a_group_gets_the_memory_and_the_threads_that_it_asks_for(tmp_path):
    asked = ["--set-resources", "simulate:mem_mb=16000", "--set-threads", "simulate=16"]
    [job] = requests(
        tmp_path, {"seed": 1}, "results/ensembles/force_beta_0/moments.parquet", *asked
    )
    assert (job["mem_mb"], job["threads"]) == (16000, 16)


@pytest.mark.parametrize("more", [[], ["--default-resources", "slurm_account=lab"]])
def test_small_jobs_take_turns_on_four_cores(tmp_path, more):
    found = requests(tmp_path, {"seed": 1}, "ensembles", *more)
    assert max(job["threads"] for job in found) == 4
    assert max(job["mem_mb"] for job in found) == 4000


def test_the_time_of_an_experiment_follows_its_work(tmp_path):
    few = {"like": "force_beta_0", "trajectories": 100, "replicates": 50}
    many = few | {"replicates": 5000}
    experiments = {"few": few, "many": many, "large": many | {"trajectories": 1000}}
    experiments["two"] = many | {"versus": {"gamma": 0.7}}
    found = requests(tmp_path, {"experiments": experiments}, "experiments")
    minutes = {job["point"]: job["runtime"] for job in found}
    # A movie of this size takes a third of a second, or so.
    assert minutes["few"] < 15 and 120 < minutes["many"] < 600
    assert minutes["large"] > 3 * minutes["many"]
    assert minutes["two"] == pytest.approx(2 * minutes["many"], rel=0.05)
