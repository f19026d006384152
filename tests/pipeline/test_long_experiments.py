"""An experiment tells its progress, and a killed one keeps what it finished."""

import logging
import os
import shutil
import signal
import subprocess
import time

import pandas as pd
import pytest
from running import command, snakemake, write

from targetstate import progress
from targetstate.pipeline.journal import Journal

TABLE = "results/experiments/trials/e.parquet"


def configure(folder, **keys):
    experiment = {"like": "force_beta_0", "trajectories": 8, "frame_interval": 1} | keys
    write(folder / "a.yaml", {"experiments": {"e": experiment}})


def outcomes(folder):
    return pd.read_parquet(folder / TABLE).drop(columns="seconds")


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    """After a few of its 5,000 replicates."""
    folder = tmp_path_factory.mktemp("killed")
    configure(folder, replicates=5000)
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    words = command(folder, TABLE, "--cores", "1")
    with subprocess.Popen(words, cwd=folder, start_new_session=True, **quiet) as run:
        while sum(one.read_text().count("\n") for one in folder.rglob("*.jsonl")) < 4:
            assert run.poll() is None
            time.sleep(0.02)
        os.killpg(run.pid, signal.SIGKILL)
    return folder


@pytest.mark.slow
def test_a_killed_run_goes_on_to_the_table_of_a_whole_one(killed, tmp_path):
    resumed, whole = shutil.copytree(killed, tmp_path / "resumed"), tmp_path / "whole"
    [journal] = resumed.rglob("*.jsonl")
    journal.write_bytes(journal.read_bytes()[:-10])
    finished = journal.read_text().count("\n") - 1
    whole.mkdir()
    for folder in (resumed, whole):
        configure(folder, replicates=finished + 3)
    assert f"An earlier run finished {finished} of the replicates" in snakemake(resumed, TABLE)
    snakemake(whole, TABLE)
    pd.testing.assert_frame_equal(outcomes(resumed), outcomes(whole), check_exact=True)
    assert [path.name for path in (resumed / TABLE).parent.iterdir()] == ["e.parquet"]


@pytest.mark.slow
def test_replicates_of_other_settings_are_not_used(killed, tmp_path):
    shutil.copytree(killed, tmp_path, dirs_exist_ok=True)
    configure(tmp_path, replicates=3, error=0.1)
    assert "An earlier run" not in snakemake(tmp_path, TABLE)
    assert len(outcomes(tmp_path)) == 3


def test_progress_counts_replicates_and_only_missing_ones_are_made(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_REPORTS", -1)
    Journal(tmp_path / "t", "origin").rows(2, lambda _: {"run": 1}, "replicates")
    with caplog.at_level(logging.WARNING):
        rows = Journal(tmp_path / "t", "origin").rows(4, lambda _: {"run": 2}, "replicates")
    assert [row["run"] for row in rows] == [1, 1, 2, 2]
    assert caplog.messages[-2:] == ["3 of 4 replicates done", "4 of 4 replicates done"]
