"""Python and the command in a notebook's environment, on many threads, and in odd folders."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from running import snakemake
from threadpoolctl import threadpool_info, threadpool_limits

import targetstate as ts
from targetstate import cli
from targetstate.pipeline.project import ROOT

MEASURED = ROOT / "tests/released/folder/measured.csv"
COLUMNS = ["--track", "cell", "--time", "t", "--value", "radius"]
JUPYTER = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
ODD_NAMES = ["run:1", os.fsdecode(b"caf\xe9")]


def python(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.slow
def test_everything_runs_under_the_backend_of_jupyter(tmp_path):
    words = ["align", str(MEASURED), *COLUMNS, "--out", "out"]
    python(f"from targetstate import cli; exit(cli.main({words}))", cwd=tmp_path, env=JUPYTER)
    drawing = "import targetstate as ts; ts.plot.moments('out').savefig('a.png')"
    python(drawing, cwd=tmp_path, env=JUPYTER)
    assert cli.main(["init", str(tmp_path)]) == 0
    snakemake(tmp_path, "figures/fig1.png", env=JUPYTER)
    for name in ("out/overview.png", "a.png", "figures/fig1.png"):
        assert (tmp_path / name).read_bytes().startswith(b"\x89PNG")


def test_a_backend_that_exists_stays_the_users():
    code = (
        "import targetstate as ts; ts.plot.moments; import matplotlib as m; print(m.get_backend())"
    )
    assert python(code, env=os.environ | {"MPLBACKEND": "svg"}) == "svg\n"


def test_the_solver_runs_on_one_matrix_thread_and_restores_the_users():
    def threads():
        return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}

    seen = set()

    def watch(frame, event, _):
        if event == "call" and frame.f_code.co_name == "average":
            seen.update(threads())

    exact, model = ts.theory.exact, ts.Model(alpha=-1, beta=0, gamma=1, D=0.2)
    with threadpool_limits(3):
        sys.setprofile(watch)
        try:
            exact(model, [1, 2], start=5)
        finally:
            sys.setprofile(None)
        assert (seen, threads()) == ({1}, {3})


@pytest.mark.parametrize("name", ODD_NAMES, ids=ascii)
def test_a_folder_of_any_name_holds_tracks_and_results(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli.main(["align", str(MEASURED), *COLUMNS, "--csv", "--out", "plain"]) == 0
    Path(name).mkdir()
    Path(name, f"{name}.parquet").write_bytes(pd.read_csv(MEASURED).to_parquet())
    Path(name, "notes.md").touch()
    out = Path(f"{name} out")
    for _ in range(2):
        assert cli.main(["align", name, *COLUMNS, "--csv", "--out", str(out)]) == 0
    assert (out / "moments.csv").read_text() == Path("plain/moments.csv").read_text()
    assert json.loads((out / "summary.json").read_text())["settings"]["path"] == name
    ts.plot.moments(out).savefig("a.png")
    assert Path("a.png").stat().st_size


def test_folders_that_differ_in_bytes_that_are_no_text_are_two_conditions(tmp_path):
    folders = [tmp_path / os.fsdecode(name) for name in (b"\xe8", b"\xe9")]
    for folder in folders:
        folder.mkdir()
        shutil.copy(MEASURED, folder)
    tracks = ts.read_tracks(folders, track="cell", time="t", value="radius", condition="@folder")
    assert ts.align(tracks).samples["condition"].nunique() == 2


@pytest.mark.parametrize("name", ODD_NAMES, ids=ascii)
@pytest.mark.slow
def test_the_workflow_builds_in_a_folder_of_any_name(name, tmp_path):
    assert cli.main(["init", str(tmp_path / name)]) == 0
    output = snakemake(tmp_path / name, "results/ensembles/sketch_noise/moments.parquet")
    assert "(100%) done" in output
    assert (tmp_path / name / "results/ensembles/sketch_noise/moments.parquet").exists()
