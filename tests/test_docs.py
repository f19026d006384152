"""The manual's examples run, and its reference is whole and current."""

import doctest
import inspect
import os
import re
import runpy
import subprocess
import sys
import typing
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import trackers
from running import copy_of_checkout, planned, snakemake

import targetstate as ts
from targetstate.pipeline.project import ROOT

GENERATE = runpy.run_path(str(ROOT / "docs/generate.py"))
OBJECTS = GENERATE["public_objects"]()
MEMBERS = {
    f"{name}.{key}": member
    for name, thing in OBJECTS.items()
    for key, member in GENERATE["public_members"](name, thing).items()
}
NUMBER = re.compile(r"(-?\d+(?:\.\d+)?)")


def follow(page, heading, folder, environment=os.environ):
    """Do what a reader does with each block under the heading. Returns what the last printed.

    A block whose first line is `# PATH` is saved, and one with `# Add to PATH` appended. Shell and
    Python blocks are run. A block of text has lines that the one before must have printed.
    """
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    section = re.search(rf"^## {heading}\n(.*?)(?=^## |\Z)", text, re.MULTILINE | re.DOTALL)[1]
    path = os.pathsep.join([str(Path(sys.executable).parent), environment["PATH"]])
    blocks, printed = re.findall(r"^```(\w+)\n(.*?)^```", section, re.MULTILINE | re.DOTALL), ""
    assert blocks
    for language, code in blocks:
        if file := re.match(r"# (Add to )?(\S+)\n", code):
            (folder / file[2]).parent.mkdir(exist_ok=True)
            with (folder / file[2]).open("a" if file[1] else "x", encoding="utf-8") as stream:
                stream.write("\n" + code[file.end() :])
        elif language == "text":
            for line in code.splitlines():
                # Another processor may round a last digit the other way.
                shape = NUMBER.pattern.join(map(re.escape, NUMBER.split(line)[::2]))
                assert (found := re.search(shape, printed)), line
                shown = [float(number) for number in NUMBER.findall(line)]
                assert [*map(float, found.groups())] == pytest.approx(shown, rel=0.05, abs=0.011)
        else:
            words = {"sh": ["bash", "-ec", code.replace("./run ", "")]}
            words["python"] = [sys.executable, "-c", code]
            options = {"cwd": folder, "env": {**environment, "PATH": path}, "text": True}
            done = subprocess.run(words[language], capture_output=True, **options)
            assert done.returncode == 0, done.stderr
            printed = done.stdout
    return printed


def is_png(path):
    return path.read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    follow("start/tutorial.md", "Make a folder", tmp_path)
    for heading in ("A first figure", "The same in Python", "A first analysis"):
        follow("start/tutorial.md", heading, tmp_path / "study")
    assert is_png(tmp_path / "study/figures/first.png")
    assert (tmp_path / "study/cells/report.html").exists()


@pytest.mark.slow
def test_a_law_of_your_own(tmp_path):
    follow("start/tutorial.md", "Make a folder", tmp_path)
    follow("guides/ensembles.md", "A law of your own", study := tmp_path / "study")
    table = pd.read_parquet(study / "results/sweeps/room.parquet")
    assert table["exact_verdict"].tolist() == ["agrees"] * 3


@pytest.mark.slow
def test_differences_that_do_not_last(tmp_path):
    follow("start/tutorial.md", "Make a folder", tmp_path)
    follow("guides/processes.md", "Differences that do not last", study := tmp_path / "study")
    table = pd.read_parquet(study / "results/sweeps/wander.parquet")
    assert table["exact_verdict"].tolist() == ["agrees"] * 3


@pytest.mark.slow
def test_a_figure_for_a_journal(tmp_path):
    follow("start/tutorial.md", "Make a folder", tmp_path)
    follow("guides/figures.md", "A figure for a journal", study := tmp_path / "study")
    width = re.search(r'width="([\d.]+)pt"', (study / "figures/shapes.svg").read_text())[1]
    assert float(width) == pytest.approx(86 / 25.4 * 72)
    assert set(pd.read_csv(study / "figures/shapes.csv")["series"]) == {"alike", "unalike"}
    assert "simulation" in follow("guides/figures.md", "In a notebook", study)
    assert (study / "own.pdf").exists()


def test_the_composite_of_the_manual_is_the_example():
    example = (ROOT / "examples/composite.yaml").read_text("utf-8").splitlines()[2:-1]
    assert "\n".join(example) in (ROOT / "docs/guides/figures.md").read_text("utf-8")


@pytest.mark.slow
def test_comparing_conditions(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    printed = follow("guides/analysis.md", "Compare conditions", tmp_path)
    assert "force_factor" in printed and "mutant" in printed
    assert len(pd.read_parquet(tmp_path / "mutant/tracks.parquet")) == 240


@pytest.mark.slow
def test_forecasts_and_covariates(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    assert "remaining" in follow("guides/forecasts.md", r"When will it arrive\?", tmp_path)
    assert len(pd.read_parquet(tmp_path / "wear/forecasts.parquet")) == 8
    assert "timer" in follow("guides/forecasts.md", r"Sizer, adder or timer\?", tmp_path)


TRACKERS = re.findall(r"^## (.*)", (ROOT / "docs/guides/trackers.md").read_text("utf-8"), re.M)


@pytest.mark.slow
@pytest.mark.parametrize("tracker", TRACKERS)
def test_the_command_for_a_tracker(tmp_path, tracker):
    trackers.write_all(tmp_path)
    assert "3 in all, 3 aligned" in follow("guides/trackers.md", tracker, tmp_path)
    [table] = tmp_path.glob("*/moments.parquet")
    first = pd.read_parquet(table).iloc[0][["tau", "n", "mean", "variance"]].tolist()
    right = [3600, 3, np.log(2), 0] if tracker == "A plate reader" else [0.5, 3, 3, 1]
    assert first == pytest.approx(right)


@pytest.mark.slow
def test_the_plans_of_the_manual_are_valid(tmp_path):
    page = (ROOT / "docs/guides/analysis.md").read_text("utf-8")
    for number, text in enumerate(re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)):
        (tmp_path / f"{number}.yaml").write_text(text)
    assert sum(rule == "experiment_trials" for rule, _ in planned(tmp_path, "experiments")) == 14


@pytest.mark.slow
def test_adding_a_rule(tmp_path):
    follow("start/tutorial.md", "Make a folder", tmp_path)
    follow("guides/extending.md", "A rule", study := tmp_path / "study")
    table = "results/quantiles/force_beta_0.parquet"
    assert pd.read_parquet(study / table)["share"].tolist() == [0.1, 0.5, 0.9]
    assert not planned(study, table)
    other_shares = ("--config", "user={shares: [0.5]}")
    assert planned(study, table, *other_shares) == {("quantiles", "force_beta_0")}
    # The second rule has the guarantee of ours.
    assert len(pd.read_parquet(study / (table := "results/longest/force_beta_0.parquet"))) == 10
    subprocess.run(["rm", "-r", study / ".snakemake"], check=True)
    assert not planned(study, table)
    with (study / "scripts/longest.py").open("a") as script:
        script.write("# Edited.\n")
    assert planned(study, table) == {("longest", "force_beta_0")}


@pytest.mark.slow
def test_adding_a_figure_kind(tmp_path):
    environment = copy_of_checkout(tmp_path)
    follow("guides/extending.md", "A figure kind", tmp_path, environment)
    assert is_png(tmp_path / "figures/how_long.png")
    assert {*pd.read_csv(tmp_path / "figures/both.csv")["quantity"]} == {"count", "variance"}
    wrong = ("--config", "figures={fig1: {bins: 5}}")
    assert "bins has no effect" in snakemake(tmp_path, *wrong, succeeds=False, env=environment)


@pytest.mark.slow
def test_adding_a_distribution(tmp_path):
    follow("guides/extending.md", "A distribution", tmp_path, copy_of_checkout(tmp_path))
    table = pd.read_parquet(tmp_path / "results/sweeps/skew.parquet")
    assert table["exact_verdict"].tolist() == ["agrees", "agrees"]
    assert is_png(tmp_path / "figures/sweep_skew.png")


def test_the_generated_files_are_current():
    """Renew them with: ./run python docs/generate.py"""
    for path, text in GENERATE["generated"]().items():
        assert path.read_text(encoding="utf-8") == text


@pytest.mark.parametrize("name", OBJECTS | MEMBERS)
def test_a_docstring_gives_every_argument_the_result_and_a_true_example(name):
    thing = (OBJECTS | MEMBERS)[name]
    found = GENERATE["sections"](thing)
    assert found[""]
    if inspect.isfunction(thing):
        arguments = [key for key in inspect.signature(thing).parameters if key != "self"]
        assert list(GENERATE["items"](found.get("Args", ""))) == arguments
        assert found["Returns"]
    elif is_dataclass(thing):
        listed = GENERATE["items"](found.get("Args") or found.get("Attributes", ""))
        inherited = {
            field.name for base in thing.__bases__ if is_dataclass(base) for field in fields(base)
        }
        names = {field.name for field in fields(thing)}
        assert set(listed) in (names, names - inherited)
    example = doctest.DocTestParser().get_doctest(found.get("Example", ""), {"ts": ts}, name, "", 0)
    assert not doctest.DocTestRunner().run(example).failed


def test_the_types_that_public_functions_return_are_public():
    functions = filter(inspect.isfunction, OBJECTS.values())
    hints = [typing.get_type_hints(function, localns={"pd": pd}) for function in functions]
    returned = {hint["return"] for hint in hints}
    ours = {kind for kind in returned if getattr(kind, "__module__", "").startswith("targetstate")}
    assert len(ours) == 7 and ours <= set(OBJECTS.values())


def test_links_lead_somewhere():
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")):
        for target, anchor in re.findall(r"\]\(([^):#]*)(?:#([^)]+))?\)", page.read_text("utf-8")):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M) if anchor else []
            slugs = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]
            assert not anchor or anchor in slugs, (page.name, anchor)
