"""A build replaces what a build made, and nothing else."""

import shutil

import pytest
from running import planned, snakemake, write

from targetstate.pipeline.project import ROOT

pytestmark = pytest.mark.slow

SMALL = {"trajectories": 50, "tau_points": 5}
MEASURED = {"track": "cell", "time": "t", "value": "radius", "tau_max": 3, "csv": True}
MEASURED["path"] = str(ROOT / "tests/released/folder/measured.csv")
TARGETS = ("figures/a.png", "figures/a.svg", "figures/a.csv", "datasets")
TABLE = "results/ensembles/force_beta_0/moments.parquet"
OUTPUTS = ["figures/a.png", "figures/a.pdf", "figures/a.svg", "figures/a.csv", TABLE]
OUTPUTS += ["results/datasets/d/report.html", "results/datasets/d/moments.csv"]


def configure(folder, D=0.2, tau_max=3):
    settings = {
        "ensembles": {"force_beta_0": SMALL | {"D": D}},
        "figures": {"a": {"kind": "moments", "ensembles": ["force_beta_0"], "show": ["mean"]}},
        "datasets": {"d": MEASURED | {"tau_max": tau_max}},
    }
    write(folder / "a.yaml", settings)


def put(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


@pytest.fixture(scope="module")
def first_build(tmp_path_factory):
    """Over the user's files of the same names."""
    folder = tmp_path_factory.mktemp("first")
    configure(folder)
    for name in [*OUTPUTS, "figures/.notes.partial", "results/.a.png.0123abcd.partial"]:
        put(folder / name, name.encode())
    snakemake(folder, *TARGETS, "--dry-run")
    assert not (folder / "set_aside").exists()
    return folder, snakemake(folder, *TARGETS, "--quiet", "all")


@pytest.fixture
def built(first_build, tmp_path):
    ignored = shutil.ignore_patterns("set_aside")
    return shutil.copytree(first_build[0], tmp_path, ignore=ignored, dirs_exist_ok=True)


@pytest.mark.parametrize("name", OUTPUTS)
def test_a_users_file_is_moved_aside_and_the_build_says_where(first_build, name):
    folder, output = first_build
    assert (folder / "set_aside" / name).read_text() == name
    assert f"Moved {name} to set_aside/{name}" in output
    assert (folder / name).stat().st_size > len(name)


def test_a_users_partial_files_stay(first_build):
    assert len(list(first_build[0].rglob(".*.partial"))) == 2


def test_each_edit_of_a_result_is_kept(built):
    whole = {name: (built / name).read_bytes() for name in OUTPUTS}
    for name in OUTPUTS:
        put(built / name, whole[name] + b"first")
    snakemake(built, *TARGETS)
    put(built / "figures/a.png", b"second")
    snakemake(built, *TARGETS)
    for name in OUTPUTS:
        assert (built / name).read_bytes() == whole[name]
        assert (built / "set_aside" / name).read_bytes() == whole[name] + b"first"
    assert (built / "set_aside/figures/a.2.png").read_bytes() == b"second"


def test_a_datasets_csv_table_is_made_again_by_itself(built):
    whole = (path := built / "results/datasets/d/moments.csv").read_bytes()
    path.unlink()
    snakemake(built, "datasets")
    assert path.read_bytes() == whole


def test_a_file_that_touch_accepted_is_still_the_users(built):
    put(built / "figures/a.png", b"mine")
    snakemake(built, "figures/a.png", "--touch")
    assert not planned(built, "figures/a.png")
    snakemake(built, "figures/a.png", "--force")
    assert (built / "set_aside/figures/a.png").read_bytes() == b"mine"


def test_unedited_results_are_replaced_without_fuss(built):
    before = {name: (built / name).read_bytes() for name in OUTPUTS}
    configure(built, D=0.3, tau_max=2)
    assert "Moved" not in snakemake(built, *TARGETS)
    assert not [name for name in OUTPUTS if (built / name).read_bytes() == before[name]]


def test_figures_without_their_records_are_replaced_without_fuss(built):
    shutil.rmtree(built / "results")
    shutil.rmtree(built / ".snakemake")
    configure(built, D=0.3)
    assert "Moved" not in snakemake(built, "figures/a.png", "figures/a.svg")


def test_a_figure_that_the_user_gave_another_name_is_kept(built):
    shutil.copy(ROOT / "figures/fig2.png", built / "figures/a.png")
    snakemake(built, "figures/a.png")
    kept = (built / "set_aside/figures/a.png").read_bytes()
    assert kept == (ROOT / "figures/fig2.png").read_bytes()


def test_a_file_that_cannot_be_moved_stops_the_build(built):
    put(built / "figures/a.png", b"mine")
    (built / "set_aside").touch()
    output = snakemake(built, "figures/a.png", succeeds=False)
    assert "figures/a.png is in the way" in output and "Traceback" not in output
    assert (built / "figures/a.png").read_bytes() == b"mine"
