"""Builds through a storage provider and through a queue give what a local build gives."""

import os
import shutil
import subprocess
import sys

import pytest
from running import jobs_in, planned, snakemake, stages, write

from targetstate.pipeline.project import ROOT

pytestmark = pytest.mark.slow

TARGETS = ("figures/a.png", "results/sweeps/s.parquet", "datasets")
MEASURED = {"path": "measured.csv", "track": "cell", "time": "t", "value": "radius", "csv": True}
# The provider copies with rsync, which a machine need not have.
RSYNC = f"""#!{sys.executable}
import shutil, sys
shutil.copy2(*(word for word in sys.argv[1:] if not word.startswith("-")))
"""


def configure(folder, D=0.2):
    shutil.copy(ROOT / "tests/released/folder/measured.csv", folder)
    settings = {
        "ensembles": {"a": {"like": "force_beta_0", "trajectories": 50, "tau_points": 5, "D": D}},
        "sweeps": {"s": {"like": "a", "vary": {"D": [0.1, 0.3]}}},
        "figures": {"a": {"kind": "moments", "ensembles": ["a"], "show": ["mean"]}},
        "datasets": {"d": MEASURED},
    }
    write(folder / "a.yaml", settings)


def results(folder):
    """A dataset's files name the path of its tracks, which under a provider is absolute."""
    patterns = ("figures/*", "results/[es]*/**/*.parquet", "results/datasets/d/*.csv")
    files = [path for pattern in patterns for path in folder.glob(pattern)]
    return {path.relative_to(folder): path.read_bytes() for path in files}


@pytest.fixture(scope="module")
def local_results(tmp_path_factory):
    configure(folder := tmp_path_factory.mktemp("local"))
    snakemake(folder, *TARGETS)
    return results(folder)


@pytest.mark.parametrize("is_absolute", [False, True])
def test_a_build_in_storage_is_the_same_and_stays_fresh(local_results, tmp_path, is_absolute):
    (tmp_path / "rsync").write_text(RSYNC)
    (tmp_path / "rsync").chmod(0o755)
    options = {"env": os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}}
    store = tmp_path / "store"
    prefix = str(store) if is_absolute else store.name
    words = [*TARGETS, "--default-storage-provider", "fs", "--default-storage-prefix", prefix]
    configure(tmp_path)
    snakemake(tmp_path, *words, **options)
    assert results(store) == local_results
    assert not planned(tmp_path, *words)

    (store / "figures/a.png").write_text("mine")
    assert jobs_in(snakemake(tmp_path, *words, **options)) == {("figure", "a")}
    assert (store / "set_aside/figures/a.png").read_text() == "mine"
    assert results(store) == local_results
    configure(tmp_path, D=0.3)
    assert planned(tmp_path, *words) == stages("a") | {("figure", "a")}


def test_the_results_of_immediate_submit_are_accepted(local_results, tmp_path):
    """Our queue runs its jobs in the order of their submission, after Snakemake has ended."""
    configure(tmp_path)
    (tmp_path / "submit").write_text('cp "$1" $$.sh; echo "bash $$.sh" >> queue; echo $$')
    cluster = ["--executor", "cluster-generic", "--cluster-generic-submit-cmd", "sh submit"]
    snakemake(tmp_path, *TARGETS, *cluster, "--jobs", "99", "--immediate-submit", "--notemp")
    assert not results(tmp_path)
    subprocess.run(["bash", "queue"], cwd=tmp_path, capture_output=True)
    assert results(tmp_path) == local_results
    assert not planned(tmp_path, *TARGETS)
