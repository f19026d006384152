"""The promises to users: their programs keep working, and what they stored keeps opening.

tests/released/ was written by the release of commit 3658d8f, and is never edited. Its folder is
from `targetstate init`, built with small.yaml.
"""

import inspect
import json
import pickle
import shutil
from dataclasses import fields
from operator import attrgetter
from pathlib import Path

import jsonschema
import pandas as pd
import pytest
import yaml
from running import planned, snakemake

import targetstate as ts
from targetstate import cli
from targetstate.pipeline.config.schema import json_schema
from targetstate.pipeline.storage import read_columns, read_provenance

RELEASED = Path(__file__).parent / "released"
FOLDER = RELEASED / "folder"
INTERFACE = yaml.safe_load((RELEASED / "interface.yaml").read_text())
TABLES = sorted(path.relative_to(FOLDER) for path in FOLDER.rglob("*.parquet"))
SUMMARY = "results/datasets/measured/summary.json"
# This ensemble has no exact step, so its paths depend on the simulator's rules for a step's length.
REDRAWN = [one for one in TABLES if "mixed" in one.parts and "theory" not in one.name]
OVERLAY = ("--configfile", "small.yaml")


@pytest.mark.parametrize("name", INTERFACE["calls"])
def test_functions_take_their_released_arguments(name):
    released, now = INTERFACE["calls"][name], []
    for one in inspect.signature(attrgetter(name)(ts)).parameters.values():
        default = "" if one.default is one.empty else f"={one.default!r}"
        now.append(one.name + default + " (keyword)" * (one.kind == one.KEYWORD_ONLY))
    positional = [one for one in released if "(keyword)" not in one]
    assert now[: len(positional)] == positional
    assert set(released) <= set(now)
    assert all("=" in one for one in set(now) - set(released))


@pytest.mark.parametrize("name", INTERFACE["members"])
def test_classes_have_their_released_members(name):
    kind = attrgetter(name)(ts)
    assert set(INTERFACE["members"][name]) <= {*dir(kind), *(one.name for one in fields(kind))}


def test_a_model_survives_pickling():
    model = ts.Model(alpha=-1, beta=0, gamma=ts.Uniform(1, 2), D=ts.Choice([1, 2]))
    assert pickle.loads(pickle.dumps(model)) == model


@pytest.mark.parametrize("name", INTERFACE["flags"])
def test_commands_have_their_released_flags(name, capsys):
    with pytest.raises(SystemExit):
        cli.main([name, "--help"])
    assert set(INTERFACE["flags"][name]) <= set(capsys.readouterr().out.replace(",", " ").split())


def test_the_configuration_has_its_released_keys():
    released, now = (
        json.loads((FOLDER / "config.schema.json").read_text()),
        json.loads(json_schema()),
    )
    assert released["properties"].keys() <= now["properties"].keys()
    for name, definition in released["$defs"].items():
        assert definition["properties"].keys() <= now["$defs"][name]["properties"].keys()
    kinds = released["$defs"]["Figure"]["properties"]["kind"]["anyOf"][0]["enum"]
    jsonschema.validate({"figures": {kind: {"kind": kind} for kind in kinds}}, now)


@pytest.mark.parametrize("table", TABLES, ids=str)
def test_stored_tables_open_whole(table):
    stored = pd.read_parquet(FOLDER / table)
    assert read_provenance(FOLDER / table)["format_version"] == 1
    opened = pd.DataFrame(read_columns(FOLDER / table))
    pd.testing.assert_frame_equal(opened, stored, check_dtype=False, check_categorical=False)


@pytest.fixture(scope="module")
def rebuilt(tmp_path_factory):
    folder = shutil.copytree(FOLDER, tmp_path_factory.mktemp("released") / "folder")
    snakemake(folder, "figures/mine.png", "sweeps", "datasets", *OVERLAY)
    return folder


@pytest.mark.parametrize("table", REDRAWN, ids=str)
@pytest.mark.slow
def test_redrawn_paths_have_their_released_parameters_and_distribution(rebuilt, table):
    stored, now = (pd.read_parquet(folder / table) for folder in (FOLDER, rebuilt))
    random = {"lifetime", "value", "distance", "mean", "variance", "cv", "covariance"}
    fixed = [name for name in stored if name.removesuffix("_se") not in random]
    assert now[list(stored)].dtypes.equals(stored.dtypes)
    pd.testing.assert_frame_equal(now[fixed], stored[fixed], rtol=1e-9)
    for name in (name for name in random if f"{name}_se" in stored):
        error = (now[f"{name}_se"] ** 2 + stored[f"{name}_se"] ** 2) ** 0.5
        assert ((now[name] - stored[name]).abs() < 4 * error).all()
    for key in ("seed", "parameters"):
        assert read_provenance(rebuilt / table)[key] == read_provenance(FOLDER / table)[key]


@pytest.mark.parametrize("table", [one for one in TABLES if one not in REDRAWN], ids=str)
@pytest.mark.slow
def test_a_released_folder_builds_the_tables_that_it_has_stored(rebuilt, table):
    stored, now = (pd.read_parquet(folder / table) for folder in (FOLDER, rebuilt))
    # Another processor may round differently. The solver promises 1e-4.
    is_solved = "theory" in table.name or "sweeps" in table.parts
    tolerance = {"rtol": 1e-4, "atol": 1e-6} if is_solved else {"rtol": 1e-9, "atol": 1e-12}
    pd.testing.assert_frame_equal(now[list(stored)], stored, **tolerance)
    for key in ("seed", "parameters"):
        assert read_provenance(rebuilt / table)[key] == read_provenance(FOLDER / table)[key]


def keys_of(value, path=()):
    if isinstance(value, dict):
        return {path}.union(*(keys_of(inner, (*path, key)) for key, inner in value.items()))
    return {path}


@pytest.mark.slow
def test_a_released_dataset_gets_its_stored_summary(rebuilt):
    stored, now = (json.loads((folder / SUMMARY).read_text()) for folder in (FOLDER, rebuilt))
    assert keys_of(stored) <= keys_of(now)
    for key in ("settings", "tracks", "samples", "left_out", "regime", "model_fits"):
        assert now[key] == stored[key]
    assert stored["regime"] == "force"
    for name, was in stored["parameters"].items():
        # The search stops within a seventh of a standard error, and an interval has four.
        found, width = now["parameters"][name], was["high"] - was["low"]
        assert found["estimate"] == pytest.approx(was["estimate"], abs=width / 28)
        # An error that comes from the scatter of 40 tracks is itself uncertain by 11%.
        assert found["high"] - found["low"] == pytest.approx(width, rel=0.11)


@pytest.mark.slow
def test_a_released_snakefile_has_its_rules_and_its_profiles_name_rules_that_exist(rebuilt):
    rules = set(snakemake(rebuilt, "--list-rules").split())
    groups = yaml.safe_load((rebuilt / "profiles/slurm/config.yaml").read_text())["groups"]
    assert {*INTERFACE["rules"], *groups, "default"} <= rules
    assert {("figure", "fig1"), ("claims", "gate")} <= planned(rebuilt, *OVERLAY)
