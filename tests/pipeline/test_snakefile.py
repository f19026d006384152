"""The workflow inside a user's own Snakefile: settings from every source, and one run at a time."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tarfile
from pathlib import Path

import pytest
from running import planned, snakemake, write

from targetstate.cli.init import init
from targetstate.pipeline import guard
from targetstate.pipeline.project import ROOT
from targetstate.pipeline.storage import read_provenance

pytestmark = pytest.mark.slow

THEORY = "results/ensembles/force_beta_0/theory_moments.parquet"
IMPORT = "from targetstate.pipeline.project import SNAKEFILE\n"
INCLUDE = "include: SNAKEFILE\n"
CONFIGFILE = 'configfile: "mine.yaml"\n'
MINE = "seed: 5\nensembles: {force_beta_0: {D: 3e-1, tau_points: 3}}\n"
MINE_IN_PYTHON = "{'seed': 5, 'ensembles': {'force_beta_0': {'D': 0.3, 'tau_points': 3}}}"
SHOW = """
rule show:
    output: "shown.json"
    params: config=lambda wildcards: config
    run:
        import json
        with open(output[0], "w") as file:
            json.dump(params.config, file)
"""


def module(*lines, use="use rule * from ts as ts_*"):
    return "\n    ".join(["module ts:", "snakefile: SNAKEFILE", *lines]) + f"\n{use}\n"


@pytest.fixture
def folder(tmp_path):
    init(tmp_path)
    (tmp_path / "mine.yaml").write_text(MINE)
    return tmp_path


def with_snakefile(folder, text):
    (folder / "Snakefile").write_text(IMPORT + text)
    return folder


def settings_built(folder, *arguments, path=THEORY):
    snakemake(folder, path, *arguments)
    return read_provenance(folder / path)["parameters"]


def test_a_rule_of_ones_own_reads_the_checked_configuration(folder):
    with (folder / "mine.yaml").open("a") as file:
        file.write("user: {bins: 30, width: 1e-3, label: '7', log: no, deep: {a: {b: {c: 1}}}}\n")
    more = "user={deep: {a: {b: {d: 2, e: null}}}}"
    with_snakefile(folder, INCLUDE + SHOW)
    snakemake(folder, "show", "--configfile", "mine.yaml", "--config", more)
    config = json.loads((folder / "shown.json").read_text())
    assert config["seed"] == 5
    deep = {"a": {"b": {"c": 1, "d": 2, "e": None}}}
    assert config["user"] == {"bins": 30, "width": 0.001, "label": "7", "log": False, "deep": deep}
    assert config["ensembles"]["force_beta_half"]["D"] == 0.3
    assert config["ensembles"]["force_beta_half"]["like"] == "force_beta_0"
    assert config["sweeps"]["heterogeneity"]["vary"]["gamma"][1] == {"uniform": [0.8, 1.2]}


@pytest.mark.parametrize(
    "text",
    [
        CONFIGFILE + INCLUDE,
        INCLUDE + CONFIGFILE,
        f"config.update({MINE_IN_PYTHON})\n" + INCLUDE,
        CONFIGFILE + module("config: config"),
        CONFIGFILE + module(),
        module(f"config: {MINE_IN_PYTHON}"),
        CONFIGFILE
        + module("config: config", use="use rule theory from ts\nuse rule align from ts"),
    ],
    ids=["before", "after", "python", "module", "module alone", "module's own", "two uses"],
)
def test_settings_in_a_snakefile_hold(folder, text):
    settings = settings_built(with_snakefile(folder, text))
    assert (settings["seed"], settings["D"], settings["start"]) == (5, 0.3, 20)


def test_the_command_line_wins_over_a_snakefile_that_keeps_keys_of_its_own(folder):
    (folder / "mine.yaml").write_text(MINE + "samples: [a, b]\nseeds: [1]\n")
    with_snakefile(folder, CONFIGFILE + INCLUDE + SHOW)
    output = snakemake(folder, "show", "--config", "seed=6")
    config = json.loads((folder / "shown.json").read_text())
    assert (config["seed"], config["samples"]) == (6, ["a", "b"])
    assert config["ensembles"]["force_beta_0"]["D"] == 0.3
    assert "mine.yaml: seeds is left to your own rules. Did you mean seed?" in output


@pytest.mark.parametrize("own", [{"experiments": ["a"]}, {"experiment": {"a": {"replicates": 3}}}])
def test_a_key_of_ones_own_that_is_named_like_our_experiments_is_left_alone(folder, own):
    write(folder / "mine.yaml", own)
    (folder / "Snakefile").write_text(IMPORT + CONFIGFILE + INCLUDE + SHOW)
    snakemake(folder, "show")
    assert json.loads((folder / "shown.json").read_text()).items() >= own.items()
    write(folder / "mine.yaml", {"experiments": {"a": {"like": "force_beta_0"}}})
    assert ("experiment_table", "a") in planned(folder, "experiments")


def test_two_modules_build_side_by_side_in_a_workflow_with_its_own_configuration(tmp_path):
    (tmp_path / "tracks.csv").write_text("track,time,value\n1,0,2\n1,1,0\n")
    study = {"figures": {"validity_map": None}, "datasets": {"d": {"path": "tracks.csv"}}}
    write(
        tmp_path / "config.yaml", {"samples": ["a"], "one": study | {"seed": 3}, "two": {"seed": 4}}
    )
    text = 'configfile: "config.yaml"\n'
    for name in ("one", "two"):
        text += module(f'config: config["{name}"]', f'prefix: "{name}"').replace("ts", name)
    with_snakefile(tmp_path, text)
    snakemake(tmp_path, f"one/{THEORY}", f"two/{THEORY}", "one_datasets")
    assert [read_provenance(tmp_path / n / THEORY)["seed"] for n in ("one", "two")] == [3, 4]
    assert (tmp_path / "one/results/datasets/d/summary.json").exists()
    assert ("figure", "validity_map") in planned(tmp_path, "two_all")


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        (
            INCLUDE,
            ["--configfile", "config.yaml", "--configfile=mine.yaml"],
            "config.yaml mine.yaml",
        ),
        (INCLUDE, ["--config", "seed=2", "-C", "sweeps=null"], "--config seed=2 sweeps=null"),
        (INCLUDE + 'config["seed"] = 2\n', [], "changes seed after targetstate's rules are made"),
        (INCLUDE + 'configfile: "mine" + ".yaml"\n', [], "Move the change above the `include:`"),
        (module("config: {'ensembels': {}}"), [], "ensembels is not a setting. Did you mean"),
        (
            CONFIGFILE + module("config: config") + 'config["seed"] = 2\n',
            [],
            "changes seed after targetstate's",
        ),
    ],
    ids=["--configfile", "--config", "python", "computed name", "misspelt", "module"],
)
def test_settings_that_would_be_lost_are_refused(folder, text, arguments, message):
    output = snakemake(with_snakefile(folder, text), THEORY, *arguments, succeeds=False)
    assert message in output
    assert "Traceback" not in output


def test_what_a_module_with_its_own_config_ignores_is_named(folder):
    with_snakefile(folder, module("config: {'sead': 2}"))
    output = snakemake(folder, THEORY, "--dry-run", "--config", "seed=7")
    assert "sead is left to your own rules. Did you mean seed?" in output
    assert "The command line's seed does not reach a module" in output


def test_a_rule_of_ones_own_can_be_judged_by_content(folder):
    def has_run(inputs, k=1):
        rule = f"""
rule mine:
    input: build.job("mine", script="mine.py", params=config["user"], {inputs})
    output: text="out"
    log: "logs/mine.log"
    shell: build.command
"""
        with_snakefile(folder, INCLUDE + rule)
        shutil.rmtree(folder / ".snakemake", ignore_errors=True)
        return "Nothing to be done" not in snakemake(folder, "out", "--config", f"user={{k: {k}}}")

    script = "def run(job):\n    open(job.output['text'], 'w').write(str(job.params['k']))"
    (folder / "mine.py").write_text(script)
    for name in "abc":
        (folder / name).touch()
    assert has_run("x='a', y='b'") and not has_run("x='a', y='b'")
    assert has_run("x='a', y='c'")
    assert has_run("y='a', x='c'")
    assert has_run("y='a', x='c'", k=2)
    assert (folder / "out").read_text() == "2"


def test_such_a_rule_takes_folders_patterns_and_modules_of_ones_own(folder):
    rule = """
rule mine:
    input: build.job("mine", script="code/mine.py", notes=["notes/{name}"], data=Path("mine.yaml"))
    output: notes=directory("copies/{name}")
    log: "logs/catalogs/{name}.log"
    shell: build.command
"""
    script = "import shutil, helper\ndef run(job):\n"
    script += "    shutil.copytree(job.input['notes'][0], job.output['notes'])"
    for name, text in {"code/mine.py": script, "code/helper.py": "", "notes/a/b": "1"}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    snakemake(with_snakefile(folder, INCLUDE + rule), "copies/a")
    assert not planned(folder, "copies/a")
    (folder / "notes/a/b").write_text("2")
    snakemake(folder, "copies/a")
    assert (folder / "copies/a/b").read_text() == "2" and not (folder / "set_aside").exists()


@pytest.mark.parametrize(
    ("output", "params", "message"),
    [
        ('"{name}.out"', "{}", "a name for each output"),
        ('text="{name}.out"', "{'k': {1}}", "what JSON can hold"),
        ('text="{name}.out"', "{}", "Two jobs have the log logs/mine.log"),
    ],
)
def test_such_a_rule_is_refused_if_it_cannot_be_judged(folder, output, params, message):
    rule = """
for name in "ab":
    rule:
        name: name
        input: build.job(name, script="mine.py", params=PARAMS)
        output: OUTPUT
        log: "logs/mine.log"
        shell: build.command
""".replace("PARAMS", params).replace("OUTPUT", output.replace('"{', 'f"{'))
    (folder / "mine.py").touch()
    refusal = snakemake(with_snakefile(folder, INCLUDE + rule), "a", "b", succeeds=False)
    assert message in refusal and "Traceback" not in refusal


def test_several_files_after_one_flag_all_hold(folder):
    (folder / "b.yaml").write_text("seed: 6")
    settings = settings_built(folder, "--configfile", "mine.yaml", "b.yaml")
    assert (settings["seed"], settings["D"]) == (6, 0.3)


def test_a_node_builds_what_was_planned(folder):
    """The defaults would add alpha, and the overlay changes while the job waits in the queue."""
    own = {"beta": 0, "gamma": 0, "D": 0.5, "start": 1, "trajectories": 1, "tau_max": 1}
    write(folder / "mine.yaml", {"seed": 1, "ensembles": {"force_beta_0": own | {"tau_points": 2}}})
    (folder / "submit").write_text("sed -i s/0.5/0.7/ mine.yaml; env -i bash $1 >&2; echo 1")
    cluster = ["--executor", "cluster-generic", "--cluster-generic-submit-cmd", "bash submit"]
    cluster += ["--jobs", "1", "--seconds-between-status-checks", "1"]
    settings = settings_built(
        folder, *cluster, "--replace-workflow-config", "--configfile", "mine.yaml"
    )
    assert "0.7" in (folder / "mine.yaml").read_text()
    assert (settings["alpha"], settings["D"]) == (None, 0.5)


@pytest.mark.parametrize(
    ("text", "arguments"),
    [
        (INCLUDE, [THEORY, "--no-hooks"]),
        (INCLUDE + "onstart:\n    print('mine')\n", [THEORY]),
        (module(), [THEORY]),
        (INCLUDE + SHOW, ["show"]),
    ],
    ids=["--no-hooks", "onstart", "module", "own rule"],
)
def test_a_second_run_is_refused(folder, monkeypatch, text, arguments):
    monkeypatch.chdir(with_snakefile(folder, text))
    guard.hold_folder()
    assert "Another run is building" in snakemake(folder, *arguments, succeeds=False)
    assert not (folder / "results").exists() and not (folder / "shown.json").exists()


def test_a_dry_run_and_a_report_work_beside_a_run(folder, monkeypatch):
    monkeypatch.chdir(folder)
    snakemake(folder, THEORY)
    guard.hold_folder()
    assert planned(folder, THEORY, "--config", "seed=2") == {("theory", "force_beta_0")}
    snakemake(folder, THEORY, "--report", "report.html")


def test_the_profile_of_the_first_release_still_works(folder):
    with (folder / "profiles/default/config.yaml").open("a") as file:
        file.write("__use_yte__: true\n__definitions__:\n")
        file.write("  - from targetstate.pipeline.launch import prepare; prepare()\n")
    assert planned(folder, THEORY) == {("theory", "force_beta_0")}


def test_an_archive_holds_the_configuration_and_the_data(folder):
    (folder / "tracks.csv").write_text("track,time,value\n1,0,2\n1,1,0\n")
    write(folder / "mine.yaml", {"datasets": {"d": {"path": "tracks.csv"}}})
    subprocess.run("git init -q && git add Snakefile *.yaml", shell=True, cwd=folder, check=True)
    snakemake(folder, "--archive", "study.tar.gz", "--configfile", "mine.yaml")
    with tarfile.open(folder / "study.tar.gz") as archive:
        assert {"Snakefile", "config.yaml", "mine.yaml", "tracks.csv"} <= set(archive.getnames())


def test_python_may_lie_in_a_folder_with_a_space(folder):
    place = folder / "my python's"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", place], check=True)
    paths = os.pathsep.join([sysconfig.get_path("purelib"), str(ROOT / "src")])
    words = [place / "bin/python", "-m", "snakemake", THEORY, "-c1", "--configfile", "mine.yaml"]
    subprocess.run(words, cwd=folder, env=os.environ | {"PYTHONPATH": paths}, check=True)
    assert (folder / THEORY).exists()


def test_the_linter_asks_only_for_environments_that_jobs_do_not_use(tmp_path):
    words = [sys.executable, "-m", "snakemake", "--lint", "--directory", tmp_path]
    output = subprocess.run(words, cwd=ROOT, capture_output=True, text=True).stderr
    titles = set(re.findall(r"^    \* (.*):$", output, re.MULTILINE))
    assert titles == {"Specify a conda environment or container for each rule."}
    assert not any("conda:" in Path(file).read_text() for file in ROOT.glob("workflow/rules/*"))
