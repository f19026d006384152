import errno
import logging
import resource
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from running import run_simulation, run_theory, snakemake, table_paths, write

from targetstate import InputError
from targetstate.pipeline import files, guard, storage
from targetstate.simulation import simulator

SETTINGS = {
    **{"alpha": -1, "beta": 0, "gamma": 1, "D": 0.2, "start": 2},
    **{"trajectories": 500, "tau_max": 3, "tau_points": 10, "seed": 1, "stream": 1},
}


def build(folder, threads=1, **changes):
    names = ("trajectories", "paths", "aligned", "moments", "covariance")
    run_simulation(folder, SETTINGS | changes, threads)
    return {name: pd.read_parquet(table_paths(folder)[name]) for name in names}


def test_tables_depend_on_neither_threads_nor_blocks(tmp_path, monkeypatch):
    whole = build(tmp_path)
    monkeypatch.setattr(simulator, "SAMPLES_PER_BLOCK", 300)
    one, three = build(tmp_path), build(tmp_path, threads=3)
    for name, table in whole.items():
        pd.testing.assert_frame_equal(one[name], three[name], check_exact=True)
        pd.testing.assert_frame_equal(one[name], table, rtol=1e-9, atol=0)


def test_stopped_paths_are_in_the_table_and_the_log(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(simulator, "_MAX_KNOTS", 8)
    tables = build(tmp_path, start=20, tau_max=99)
    stopped = (tables["paths"]["status"] == "step_limit").sum()
    assert stopped > 0
    assert f"A safety limit stopped {stopped} of 500 paths" in caplog.text


@pytest.mark.parametrize("changes", [{"start": 1e-3}, {"start": 1e200}])
def test_an_ensemble_without_a_frame_gives_empty_tables(tmp_path, caplog, changes):
    tables = build(tmp_path, **changes)
    assert len(tables["paths"]) == 500
    assert tables["moments"].empty
    assert "No path lived to the first frame" in caplog.text


def test_where_the_paper_has_no_formula_the_log_says_why(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    run_theory(tmp_path, SETTINGS | {"alpha": 1, "beta": 1.5})
    assert set(pd.read_parquet(tmp_path / "theory_moments.parquet")["theory"]) == {"exact"}
    assert "There are no paper rows. " in caplog.text


def test_where_the_solver_has_no_answer_its_rows_say_so(tmp_path, caplog):
    run_theory(tmp_path, SETTINGS | {"D": 1e-40, "start": 20})
    exact = pd.read_parquet(tmp_path / "theory_moments.parquet").query("theory == 'exact'")
    assert exact["converged"].tolist() == [False] * 10
    assert "Its rows are NaN. " in caplog.text


@pytest.mark.slow
def test_a_job_that_runs_out_of_room_says_so_and_leaves_no_table(tmp_path):
    write(tmp_path / "a.yaml", {"seed": 1})
    output = snakemake(
        tmp_path,
        "results/ensembles/force_beta_0/paths.parquet",
        succeeds=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5_000_000, 5_000_000)),
    )
    assert f"errno {errno.EFBIG}" in output.lower()
    assert "simulate force_beta_0: " in output and "Traceback" not in output
    assert not list(tmp_path.glob("results/ensembles/*/*"))


def test_a_failed_write_keeps_the_old_file(tmp_path):
    files.write_text(tmp_path / "a", "old")
    with pytest.raises(KeyboardInterrupt), files.atomic(tmp_path / "a") as partial:
        partial.write_text("new")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_run_waits_for_the_jobs_of_a_killed_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = "from targetstate.pipeline import guard; guard.register_job(); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", script], **pipes) as orphan:
        orphan.stdout.readline()
        run = threading.Thread(target=guard.clear_interrupted_run)
        run.start()
        run.join(0.2)
        assert run.is_alive()
        orphan.communicate(b"\n")
    run.join()


def test_columns_of_every_type_come_back(tmp_path):
    columns = {
        "a": np.array([1.5, np.nan]),
        "b": np.array([1, 2**62]),
        "c": np.array(["γ", ""]),
        "d": np.array([False, True]),
    }
    storage.write_table(tmp_path / "a.parquet", columns, {})
    np.testing.assert_equal(storage.read_columns(tmp_path / "a.parquet"), columns)


def test_a_table_of_a_later_format_is_refused(tmp_path):
    storage.write_table(tmp_path / "a.parquet", {"a": np.ones(1)}, {})
    table = pq.read_table(tmp_path / "a.parquet").replace_schema_metadata({"format_version": "2"})
    pq.write_table(table, tmp_path / "a.parquet")
    with pytest.raises(InputError, match="format version 2"):
        storage.read_columns(tmp_path / "a.parquet")
