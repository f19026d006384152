import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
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


@pytest.mark.slow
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
        (["tracks.csv", "--target", "near"], "--target: 'near'"),
        (["tracks.csv", "--tau-max", "0"], "--tau-max: 0 is too small"),
        (["tracks.csv", "--tau-max", "nan"], "--tau-max: 'nan'"),
        (["tracks.csv", "--value", "a", "--value", "b"], "--value is given 2 times"),
        (["tracks.csv", "--every-arrival", "--end-at-last"], "--every-arrival and --end-at-last"),
        (["tracks.csv", "--records", "whole"], "unrecognized arguments: --records"),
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


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--law", "-k*L"], "--law '-k*L' must be a force and a noise"),
        (["--law", "-h*x;D"], "--law: force, character 4"),
        (["--law", "--csv"], "expected one argument"),
        (["--fit-range", "2", "1"], "--fit-range: It takes distances"),
        (["--fit-range", "0", "far"], "should be two numbers"),
        (["--fit-range", "0", "1", "--fit-range", "1", "2"], "given 2 times"),
        (["--records", "all"], "--records: 'all'"),
    ],
)
def test_a_mistake_in_the_analysis_is_refused_before_any_file_is_read(arguments, message, capsys):
    assert run("analyze", "absent.csv", "--out", "out", *arguments) != 0
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_a_fit_range_analyses_tracks_that_are_lost_short_of_the_target(capsys):
    steps = np.random.default_rng(1).normal(-0.2, 0.1, (20, 40))
    pd.DataFrame(10 + steps.cumsum(axis=0)).add_prefix("cell").to_csv("lost.csv", index=False)
    command = ["analyze", "lost.csv", "--wide", "--frame-interval", "1", "--out", "out", "--csv"]
    assert run(*command) == 1
    assert run(*command, "--fit-range", "5", "inf", "--law", "-v;D", "--law", "0; D") == 0
    assert "40 in all, 0 aligned" in capsys.readouterr().out
    assert pd.read_parquet("out/moments.parquet").empty
    assert pd.read_parquet("out/dynamics.parquet")["force"].median() == pytest.approx(
        -0.2, abs=0.02
    )
    laws = json.loads(Path("out/summary.json").read_text())["laws"]
    assert [(law["force"], law["weight"] > 0.9) for law in laws] == [("-v", True), ("0", False)]
    assert "No track reaches the target" in Path("out/report.html").read_text(encoding="utf-8")


def test_all_wrong_values_are_named_together(capsys):
    assert (
        run("align", "tracks.csv", "--out", "out", "--tau-max", "-1e3", "--approach", "abov") == 1
    )
    first, second = capsys.readouterr().err.splitlines()
    assert "--approach" in first and "Did you mean above?" in first and "--tau-max" in second


def test_every_setting_of_a_dataset_is_an_option(capsys):
    assert run("analyze", "--help") == 0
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


@pytest.mark.slow
def test_the_walk_through_prints_what_the_docs_show(capsys):
    root = Path(__file__).parents[2]
    runpy.run_path(root / "examples/tracks.py")["main"](Path("vacuoles.csv"))
    page = (root / "docs/guides/tracks.md").read_text(encoding="utf-8")
    shown = re.findall(r"^\$ \./run targetstate (.*)\n((?:[^$`\n].*\n|\n)*)", page, re.MULTILINE)
    assert len(shown) == 2
    for command, output in shown:
        run(*command.split())
        assert "".join(capsys.readouterr()) == output
