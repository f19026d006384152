"""The small points of a sweep share jobs, and each is still computed only once."""

import os
import re
import shutil
import signal
import subprocess
import time

import pandas as pd
import pytest
from running import command, jobs_in, planned, snakemake, write

pytestmark = pytest.mark.slow

SMALL = {"like": "force_beta_0", "trajectories": 200, "tau_points": 10}
TABLE = "results/sweeps/s.parquet"
VALUES = [0.1, 0.2, 0.3, 0.4]


def configure(folder, values=VALUES, **keys):
    write(folder / "a.yaml", {"sweeps": {"s": SMALL | {"vary": {"D": values}} | keys}})


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.parquet")}


def dates(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("results/ensembles/*/*")}


def points_in(output):
    """Those that the batches of a dry run would compute."""
    outputs = " ".join(re.findall(r"output: (.*)", output))
    return set(re.findall(r"results/ensembles/(\S+)/", outputs))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    configure(folder := tmp_path_factory.mktemp("built"))
    rules = sorted(rule for rule, _ in jobs_in(snakemake(folder, TABLE)))
    assert rules == ["batch", "sweep_table"]
    return folder


@pytest.fixture
def copied(built, tmp_path):
    return shutil.copytree(built, tmp_path, dirs_exist_ok=True)


def point(folder, row):
    return pd.read_parquet(folder / TABLE)["ensemble"][row]


def test_a_new_value_computes_only_its_point(copied):
    before = dates(copied)
    configure(copied, [0.15, *VALUES])
    assert len(points_in(snakemake(copied, TABLE, "--dry-run"))) == 1
    snakemake(copied, TABLE)
    assert before.items() < dates(copied).items()
    assert pd.read_parquet(copied / TABLE)["D"].tolist() == [0.15, *VALUES]
    configure(copied, VALUES[:2])
    assert planned(copied, TABLE) == {("sweep_table", "s")}


def test_an_edited_or_deleted_table_computes_only_its_point(copied):
    whole, names = contents(copied), [point(copied, row) for row in (1, 2)]
    edited, deleted = (f"results/ensembles/{name}/moments.parquet" for name in names)
    (copied / edited).write_text("mine")
    (copied / deleted).unlink()
    assert points_in(snakemake(copied, TABLE, "--dry-run")) == {*names}
    snakemake(copied, TABLE)
    assert (copied / "set_aside" / edited).read_text() == "mine"
    assert whole.items() <= contents(copied).items()


def test_paths_on_request_are_those_that_the_sweep_would_keep(copied, tmp_path_factory):
    name = point(copied, 0)
    assert not (copied / f"results/ensembles/{name}/aligned.parquet").exists()
    snakemake(copied, f"results/ensembles/{name}/aligned.parquet")
    assert not planned(copied, TABLE)
    configure(keeping := tmp_path_factory.mktemp("keeping"), keep_paths=True)
    snakemake(keeping, TABLE)
    assert len(contents(copied)) == 4 * 5 + 2 + 1
    assert contents(copied).items() < contents(keeping).items()
    assert "paths arrived" in (copied / f"logs/lean/{name}.log").read_text()


def test_a_large_point_has_jobs_of_its_own(tmp_path):
    configure(tmp_path, vary={"trajectories": [100, 200, 3_000_000]})
    assert sorted(rule for rule, _ in planned(tmp_path, TABLE)) == ["batch", "lean", "sweep_table"]


def test_a_figure_of_some_points_computes_no_others(tmp_path):
    figure = {"kind": "moments", "ensembles": [{"sweep": "s", "D": 0.2}]}
    sweeps = {"s": SMALL | {"vary": {"D": VALUES}}}
    write(tmp_path / "a.yaml", {"sweeps": sweeps, "figures": {"f": figure}})
    assert len(points_in(snakemake(tmp_path, "figures/f.png", "--dry-run"))) == 1


def test_a_killed_batch_resumes_to_the_same_bytes(tmp_path):
    values = [number / 100 for number in range(10, 40)]
    killed, whole = tmp_path / "killed", tmp_path / "whole"
    for folder in (killed, whole):
        folder.mkdir()
        configure(folder, values)
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    words = command(killed, TABLE, "--cores", "1")
    with subprocess.Popen(words, cwd=killed, start_new_session=True, **quiet) as run:
        while len(list(killed.glob("results/ensembles/*/*.parquet"))) < 12:
            assert run.poll() is None
            time.sleep(0.01)
        os.killpg(run.pid, signal.SIGKILL)
    for folder in (killed, whole):
        snakemake(folder, TABLE)
    assert contents(killed) == contents(whole)
    assert not (killed / "set_aside").exists()
