import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import targetstate as ts
from targetstate import cli
from targetstate.tracks.dataset import Dataset

TRACKS = (
    "well;cell;t;size\nA;1;0;-3\nA;1;1;-1,5\nA;1;2;0\nB;1;0;-5\nB;1;1;-2,5\nB;1;2;1\nB;2;0;-1\n"
)
COLUMNS = ["--track", "well", "--track", "cell", "--time", "t", "--value", "size"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tracks.csv").write_text(TRACKS)


def run(*arguments):
    try:
        return cli.main(arguments)
    except SystemExit as stop:
        return stop.code


def test_align_writes_results_and_says_what_it_found(capsys):
    assert run("align", "tracks.csv", *COLUMNS, "--target", "-5e-1", "--out", "out") == 0
    summary = json.loads(Path("out/summary.json").read_text())
    counts = {"total": 3, "aligned": 2, "never_arrived": 1, "started_at_target": 0}
    assert (summary["format_version"], summary["tracks"]) == (1, counts)
    assert "regime" not in summary
    assert list(pd.read_parquet("out/moments.parquet")["mean"]) == [1.5, 3.5]
    printed = capsys.readouterr().out
    assert "3 in all, 2 aligned from below, 1 never arrived" in printed
    assert "Warning: The sample size is small" in printed

    assert run("align", "tracks.csv", "--out", "out") == 1
    assert "The results in out are from an earlier run" in capsys.readouterr().err


def test_analyze_adds_the_verdicts():
    assert run("analyze", "tracks.csv", *COLUMNS, "--out", "out") == 0
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["regime"] == "undetermined"
    assert any("sample size" in warning for warning in summary["warnings"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "absent.csv does not exist"),
        (["x" * 300], "too long"),
        (["tracks.csv"], "'well', 'cell', 't', 'size'"),
        (["tracks.csv", *COLUMNS, "--target", "9"], "No track arrives"),
        (["tracks.csv", "--target", "near"], "--target 'near'"),
        (["tracks.csv", "--tau-max", "0"], "--tau-max '0'"),
        (["tracks.csv", "--tau-max", "nan"], "--tau-max 'nan'"),
        (["tracks.csv", "--value", "a", "--value", "b"], "--value is given 2 times"),
        (["tracks.csv", "--every-arrival", "--end-at-last"], "--every-arrival and --end-at-last"),
        (["tracks.csv", "--trak", "a"], "--trak"),
        (["tracks.csv", "--out", "tracks.csv/out"], "tracks.csv is not a folder"),
    ],
)
def test_a_mistake_gives_one_line_and_no_results(arguments, message, capsys):
    assert run("align", "--out", "out", *arguments) != 0
    printed, error = capsys.readouterr()
    assert message in error
    assert (printed, error.count("\n")) == ("", 1)
    assert not Path("out").exists()


def test_every_setting_of_a_dataset_is_an_option(capsys):
    assert run("align", "--help") == 0
    words = capsys.readouterr().out.split()
    assert all(
        "--" + name.replace("_", "-") in words for name in Dataset.model_fields.keys() - {"path"}
    )


def test_init_writes_a_project_once(capsys):
    assert run("init", "mine") == 0
    assert Path("mine/Snakefile").is_file()
    assert run("init", "mine") == 1
    assert "already has" in capsys.readouterr().err


def test_the_installed_command_knows_its_version():
    command = Path(sys.executable).with_name("targetstate")
    done = subprocess.run([command, "--version"], capture_output=True, text=True, check=True)
    assert done.stdout == f"targetstate {ts.__version__}\n"


def test_the_walk_through_prints_what_the_docs_show(capsys):
    root = Path(__file__).parents[2]
    runpy.run_path(root / "examples/tracks.py")["main"](Path("vacuoles.csv"))
    page = (root / "docs/tracks.md").read_text(encoding="utf-8")
    shown = re.findall(r"^\$ \./run targetstate (.*)\n((?:[^$`\n].*\n|\n)*)", page, re.MULTILINE)
    assert len(shown) == 2
    for command, output in shown:
        run(*command.split())
        assert "".join(capsys.readouterr()) == output
