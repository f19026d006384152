"""Running a rule's script in this process, and Snakemake in another."""

import os
import re
import runpy
import shutil
import subprocess
import sys

import yaml

from targetstate.estimation.stored import ALL_TABLES
from targetstate.pipeline.job import Job
from targetstate.pipeline.project import ROOT, SNAKEFILE


def run_script(name, input=None, output=None, threads=1, **params):
    outputs = {key: str(path) for key, path in (output or {}).items()}
    job = Job(input or {}, outputs, params, threads, claim=None, discard=None)
    runpy.run_path(str(ROOT / f"workflow/scripts/{name}.py"))["run"](job)


def table_paths(folder):
    return {name: folder / f"{name}.parquet" for name in ALL_TABLES}


def run_simulation(folder, settings, threads=1):
    paths = table_paths(folder)
    run_script("simulate", {}, paths, threads, settings=settings)
    run_script("align", paths, paths, threads, settings=settings)
    run_script("moments", paths, paths, threads, settings=settings)


def run_theory(folder, settings):
    outputs = {name: folder / f"theory_{name}.parquet" for name in ("moments", "covariance")}
    run_script("theory", {}, outputs, settings=settings)


def write(path, settings):
    path.write_text(yaml.safe_dump(settings, sort_keys=False))


def command(folder, *arguments):
    """With the folder's own Snakefile, or else with ours and the folder's YAML files over it."""
    words = [sys.executable, "-m", "snakemake", *arguments]
    if (folder / "Snakefile").exists():
        return words
    return [*words, "--snakefile", SNAKEFILE, "--configfile", *sorted(folder.glob("*.yaml"))]


def snakemake(folder, *arguments, cores=2, succeeds=True, **options):
    result = subprocess.run(
        command(folder, *arguments, *(["--cores", str(cores)] if cores else [])),
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        **options,
    )
    assert (result.returncode == 0) == succeeds, result.stdout
    return result.stdout


def jobs_in(output):
    """The jobs in a run or a dry run, each as the (rule, name) of its own log."""
    return set(re.findall(r"log: \S*logs/(?:(\w+)/)?(\S+)\.log", output))


def planned(folder, *arguments, **options):
    return jobs_in(snakemake(folder, *arguments, "--dry-run", **options))


def stages(ensemble):
    return {(rule, ensemble) for rule in ("simulate", "align", "moments", "theory")}


def copy_of_checkout(folder):
    """The environment in which Snakemake runs that copy's library."""
    for name in ("src", "workflow", "profiles"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("Snakefile", "config.yaml", "config.schema.json"):
        shutil.copy(ROOT / name, folder)
    return os.environ | {"PYTHONPATH": str(folder / "src")}
