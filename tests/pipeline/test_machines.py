"""Machines unlike ours: without locks, without room for caches, or with other matrix libraries."""

import errno
import fcntl
import os
import shutil
import subprocess
import sys

import pytest
from running import copy_of_checkout, snakemake

import targetstate as ts
from targetstate.cli.init import init
from targetstate.pipeline import guard


def test_the_guard_takes_locks_that_nfs_allows(tmp_path, monkeypatch):
    modes = []

    def flock(descriptor, _):
        modes.append(fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(fcntl, "flock", flock)
    guard.hold_folder()
    guard.register_job()
    assert modes == [os.O_RDWR] * 3


@pytest.mark.parametrize("name", ["ENOLCK", "ENOSYS", "EOPNOTSUPP"])
def test_without_locks_a_run_warns_once_and_goes_on(name, tmp_path, monkeypatch, capsys):
    def flock(*_):
        raise OSError(getattr(errno, name), "No locks")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(fcntl, "flock", flock)
    guard.hold_folder()
    guard.register_job()
    assert capsys.readouterr().err.count("a second run would go unnoticed") == 1


@pytest.fixture
def homeless(tmp_path):
    """An installation and a home without room for caches. Files block them, even for root."""
    (tmp_path / "installed").mkdir()
    environment = copy_of_checkout(tmp_path / "installed")
    for package in list((tmp_path / "installed/src").rglob("__init__.py")):
        shutil.rmtree(package.with_name("__pycache__"), ignore_errors=True)
        package.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    others = ("XDG_", "NUMBA_", "MPL")
    kept = {name: value for name, value in environment.items() if not name.startswith(others)}
    return kept | {"HOME": str(tmp_path / "home")}


@pytest.mark.slow
def test_without_room_for_a_cache_the_same_paths_are_simulated(homeless):
    model = "ts.Model(alpha=-1, beta=0, gamma=1, D=0.2)"
    call = f"ts.simulate({model}, start=2, trajectories=5, tau_max=1, seed=1).paths"
    script = f"import targetstate as ts; ts.analyze; print({call}['lifetime'].tolist())"
    done = subprocess.run([sys.executable, "-c", script], env=homeless, capture_output=True)
    assert done.stdout.decode().strip() == str(eval(call, {"ts": ts})["lifetime"].tolist())
    assert done.stderr.count(b"NUMBA_CACHE_DIR") == 1


@pytest.mark.slow
def test_without_a_home_the_workflow_runs_with_a_folder_for_caches(homeless, tmp_path):
    init(study := tmp_path / "study")
    environment = homeless | {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    output = snakemake(study, "results/ensembles/sketch_noise/paths.parquet", env=environment)
    assert "NUMBA_CACHE_DIR" not in output
    assert list(tmp_path.glob("cache/**/*.nbc"))


@pytest.mark.slow
def test_a_job_starts_with_one_thread_in_each_variable_that_snakemake_sets(tmp_path):
    init(tmp_path)
    start = "import os\nat_start = repr(dict(os.environ))\n"
    (tmp_path / "other.py").write_text(start + "open(snakemake.output[0], 'w').write(at_start)")
    run = "def run(job):\n    open(job.output['text'], 'w').write(at_start)"
    (tmp_path / "ours.py").write_text(start + run)
    with (tmp_path / "Snakefile").open("a") as file:
        file.write("rule other:\n output: 'other.txt'\n threads: 7\n script: 'other.py'\n")
        file.write("rule ours:\n input: build.job('ours', script='ours.py')\n threads: 7\n")
        file.write(" output: text='ours.txt'\n log: 'logs/ours.log'\n shell: build.command\n")
    snakemake(tmp_path, "ours", "other", cores=7)
    ours, other = (eval((tmp_path / f"{name}.txt").read_text()) for name in ("ours", "other"))
    variables = [name for name, value in other.items() if value == "7" != os.environ.get(name)]
    assert "VECLIB_MAXIMUM_THREADS" in variables
    assert {ours[name] for name in variables} == {"1"}
