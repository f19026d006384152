"""What a build prints, in a folder that the released `targetstate init` made."""

import re
import shutil
from pathlib import Path

import pytest
from running import jobs_in, snakemake

from targetstate.pipeline.project import ROOT
from targetstate.pipeline.terminal import listing

OWN_RULES = """
rule note:
    output: "notes/{name}.txt"
    log: "logs/note/{name}.log"
    shell: "echo a > {output}"

rule drawing:
    input: expand("notes/{name}.txt", name=list("abcde"))
    output: "figures/mine.svg"
    message: "Drawing mine"
    shell: "touch {output}"

rule broken:
    input: rules.drawing.input
    output: "never.csv"
    log: "logs/broken.log"
    shell: "echo Do this instead. >&2; false"

onstart:
    print("My start")

onsuccess:
    print("My success")
"""


@pytest.fixture
def folder(tmp_path):
    released = ROOT / "tests/released/folder"
    shutil.copytree(released / "profiles", tmp_path / "profiles")
    (tmp_path / "config.yaml").write_text("seed: 1")
    (tmp_path / "Snakefile").write_text((released / "Snakefile").read_text() + OWN_RULES)
    return tmp_path


def test_a_job_takes_a_line_and_the_build_ends_with_what_it_made(folder):
    output = snakemake(folder, "figures/mine.svg", cores=1)
    jobs = [line for line in output.splitlines() if line.startswith("[")]
    assert [line[:5] for line in jobs] == [f"[{number}/6]" for number in range(1, 7)]
    assert {line[6:] for line in jobs} == {*(f"note {name}" for name in "abcde"), "Drawing mine"}
    assert "\n".join(jobs) in output
    ending = "  Figures in figures/ (.svg): mine\n  Other files: 5 in notes/\n"
    assert f"Made in {folder}:\n{ending}To begin, open figures/mine.svg.\n" in output
    assert "My start" in output and "My success" in output
    assert jobs_in(output) == {("note", name) for name in "abcde"}

    assert f"Up to date in {folder}:\n{ending}" in snakemake(folder, "figures/mine.svg")


def test_a_failure_is_named_and_its_message_stays_in_sight(folder):
    output = snakemake(folder, "never.csv", "--printshellcmds", succeeds=False)
    assert "echo a > notes/a.txt" in output
    after = output.partition("\nDo this instead.\n")[2]
    assert "input: notes/a.txt, notes/b.txt, notes/c.txt, and 2 more\n" in after
    assert "Stopped with 1 of 6 jobs not done.\n  Failed: broken (see logs/broken.log)" in after
    assert "never.csv" not in after.partition("Made in")[2]
    (log,) = folder.glob(".snakemake/log/*")
    assert "notes/d.txt, notes/e.txt" in log.read_text().partition("Error in rule broken")[2]


@pytest.mark.parametrize(
    ("flags", "shown"),
    [
        (["--verbose"], {"reason: ", "steps", "Made in"}),
        (["--quiet", "rules"], {"steps", "Made in"}),
    ],
    ids=["verbose", "quiet"],
)
def test_snakemakes_flags_keep_their_meaning(folder, flags, shown):
    output = snakemake(folder, "notes/a.txt", *flags)
    assert set(re.findall(r"reason: |\[1/1\]|steps|Made in", output)) == shown


def test_figures_and_pages_are_named_and_tables_counted():
    files = [f"figures/{name}.{suffix}" for name in ("fig2", "v1.5") for suffix in ("pdf", "png")]
    files += [f"results/ensembles/{number}/moments.parquet" for number in range(1200)]
    files += ["figures/fig2.csv", "results/claims.html", "results/datasets/my cells/fit.pdf"]
    assert list(listing([*map(Path, files)])) == [
        "  Figures in figures/ (.pdf, .png): fig2, v1.5",
        "  Figures in results/ (.pdf): datasets/my cells/fit",
        "  Pages: results/claims.html",
        "  Tables: 1,200 in results/ensembles/, figures/fig2.csv",
    ]
    (many,) = listing([Path(f"figures/{number}.png") for number in range(100)])
    assert many.endswith("59 and 40 more")
