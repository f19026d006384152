"""A run replaces what an earlier one wrote, and nothing else."""

import json
import re
import shutil
import signal
import subprocess
import sys

import analyses
import matplotlib.figure
import pandas as pd
import pyarrow.parquet as pq
import pytest

from targetstate import InputError, cli, inference
from targetstate.cli import dataset as command
from targetstate.pipeline import dataset_files, files
from targetstate.pipeline.project import ROOT
from targetstate.tracks.dataset import Dataset

RELEASED = ROOT / "tests/released/folder"
COLUMNS = {"track": "cell", "time": "t", "value": "radius"}
SETTINGS = Dataset(path=str(RELEASED / "measured.csv"), **COLUMNS, tau_max=3, csv=True)
# The table of tracks makes way for a user's file, as test_conditions.py shows.
NAMES = [name for key, name in dataset_files.FILE_NAMES.items() if key != "tracks"]
NAMES += [name.replace(".parquet", ".csv") for name in NAMES if name.endswith(".parquet")]


@pytest.fixture(scope="module")
def results():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(inference, "analyze", lambda *_, **__: analyses.NOTHING)
        return command.examine(SETTINGS, analyze=True, format_version=1)


@pytest.fixture
def run(results, tmp_path, monkeypatch):
    monkeypatch.setattr(command, "examine", lambda *_, **__: results._replace(warnings=[]))
    return lambda: command.run_dataset(SETTINGS, tmp_path, analyze=True)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def without_checksums(folder):
    """As early releases wrote the summary."""
    summary = json.loads((folder / "summary.json").read_text())
    del summary["checksum"], summary["checksums"]
    (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")


EARLIER = {
    "alone": lambda folder: [path.unlink() for path in folder.iterdir()],
    "beside a run": lambda folder: None,
    "beside an early release's run": without_checksums,
    "beside an interrupted run": lambda folder: (folder / "summary.json").unlink(),
}


def write_lookalike(path):
    if path.suffix == ".parquet":
        pd.DataFrame({"tau": [1.0]}).to_parquet(path)
        pq.write_table(pq.read_table(path).replace_schema_metadata({"format_version": "1"}), path)
    elif path.suffix in (".png", ".pdf"):
        matplotlib.figure.Figure(figsize=(7, 6.6), dpi=200).savefig(path)
    elif path.suffix == ".csv":
        header = '"tau","n","mean","mean_se","variance","variance_se","cv","cv_se"'
        path.write_text(f"{header}\n1,2,3,4,5,6,7,8\n")
    elif path.suffix == ".json":
        path.write_text('{"format_version": 1, "version": "0.1.0", "settings": {}}')
    else:
        path.write_text("<!doctype html>\n<html>What targetstate found</html>\n")


def assert_refused(path, monkeypatch):
    before = contents(path.parent)
    monkeypatch.setattr(command, "examine", lambda *_, **__: pytest.fail("The work was begun."))
    with pytest.raises(InputError, match=r"Move or delete .* another --out") as refusal:
        command.run_dataset(SETTINGS, path.parent, analyze=True)
    assert str(path) in str(refusal.value)
    assert contents(path.parent) == before
    return str(refusal.value)


@pytest.mark.parametrize("earlier", EARLIER)
@pytest.mark.parametrize("name", NAMES)
def test_a_users_file_is_named_and_kept(name, earlier, run, tmp_path, monkeypatch):
    run()
    EARLIER[earlier](tmp_path)
    write_lookalike(tmp_path / name)
    message = assert_refused(tmp_path / name, monkeypatch)
    has_record = earlier == "beside a run" and name != "summary.json"
    assert ("from an earlier run" in message) == has_record


def run_after_the_cure(run, folder):
    """Delete the files that the refusal names, as it advises, and run again."""
    with pytest.raises(InputError) as refusal:
        run()
    for name in re.findall(r"\w+\.(?:json|png|html|pdf|parquet|csv)", str(refusal.value)):
        (folder / name).unlink(missing_ok=True)
    run()


@pytest.mark.parametrize("name", NAMES)
def test_an_edited_result_is_kept_until_it_is_deleted(name, run, tmp_path, monkeypatch):
    run()
    whole, path = contents(tmp_path), tmp_path / name
    edited = whole[name].replace(b'"above"', b'"below"')
    path.write_bytes(edited if name == "summary.json" else whole[name] + b"\n")
    with monkeypatch.context() as patch:
        message = assert_refused(path, patch)
    # An edited summary vouches for none of the files.
    assert message.count(f"{tmp_path}/") == (len(NAMES) if name == "summary.json" else 1)
    run_after_the_cure(run, tmp_path)
    assert contents(tmp_path) == whole


@pytest.mark.parametrize("target", ["kept.html", "missing.html"])
def test_a_link_is_the_users(target, run, tmp_path, monkeypatch):
    run()
    (tmp_path / "report.html").rename(tmp_path / "kept.html")
    (tmp_path / "report.html").symlink_to(target)
    assert_refused(tmp_path / "report.html", monkeypatch)
    assert (tmp_path / "report.html").is_symlink()


def test_a_file_that_comes_during_the_work_is_kept(results, tmp_path, monkeypatch):
    def examine(*_, **__):
        (tmp_path / "report.html").write_text("mine")
        return results

    monkeypatch.setattr(command, "examine", examine)
    with pytest.raises(InputError, match=r"report\.html"):
        command.run_dataset(SETTINGS, tmp_path, analyze=True)
    assert contents(tmp_path) == {"report.html": b"mine"}


# Each file is written and then moved into place. The earlier summary is put away, and not deleted.
STEPS = [(name, "replace", is_in_place) for name in NAMES for is_in_place in (False, True)]
STEPS += [("earlier.json", "replace", False), *((name, "unlink", True) for name in NAMES[1:])]


@pytest.mark.parametrize(("name", "method", "is_in_place"), STEPS)
@pytest.mark.slow
def test_a_run_that_was_interrupted_at_any_file_is_replaced(
    name, method, is_in_place, run, tmp_path
):
    run()
    whole, original = contents(tmp_path), getattr(files.Path, method)

    def interrupting(*paths, **options):
        if paths[-1].name == name and (paths[-1].parent == tmp_path) == is_in_place:
            raise KeyboardInterrupt
        return original(*paths, **options)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(files.Path, method, interrupting)
        run()
    run()
    assert contents(tmp_path) == whole and len(list(tmp_path.iterdir())) == len(whole)


@pytest.mark.parametrize("lost", [[], ["summary.json", "report.html"]])
def test_an_early_releases_run_is_refused_with_a_cure_that_works(lost, run, tmp_path):
    run()
    whole = contents(tmp_path)
    without_checksums(tmp_path)
    for name in lost:
        (tmp_path / name).unlink()
    run_after_the_cure(run, tmp_path)
    assert contents(tmp_path) == whole


def test_the_first_releases_files_are_refused_with_a_cure_that_works(run, tmp_path):
    shutil.copytree(RELEASED / "results/datasets/measured", tmp_path, dirs_exist_ok=True)
    run_after_the_cure(run, tmp_path)
    assert pd.read_parquet(tmp_path / "moments.parquet")["tau"].max() <= 3


KILLED = """
import os, sys
from pathlib import Path
from targetstate import cli

def replace(path, target, original=Path.replace, calls=iter(range(int(sys.argv[1]), -1, -1))):
    if not next(calls):
        os.kill(os.getpid(), 9)
    return original(path, target)

Path.replace = replace
cli.main(sys.argv[2:])
"""


# A run names 9 files while it writes them, puts the earlier summary away, and moves the 9 in place.
@pytest.mark.parametrize("renames", [1, 9, 10, 14, 18])
@pytest.mark.slow
def test_a_killed_command_leaves_nothing_after_the_next(renames, tmp_path):
    words = ["align", SETTINGS.path, "--track", "cell", "--time", "t", "--value", "radius"]
    words += ["--csv", "--out", str(tmp_path)]
    (tmp_path / ".aligned.csv.mine.partial").write_text("mine")
    assert cli.main(words) == 0
    whole = contents(tmp_path)
    killed = subprocess.run([sys.executable, "-c", KILLED, str(renames), *words, "--tau-max", "3"])
    assert killed.returncode == -signal.SIGKILL
    assert {path.name for path in tmp_path.iterdir()} - set(whole)
    assert cli.main(words) == 0
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == whole
