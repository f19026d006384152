"""A damaged table gives the same numbers or a message, and never other numbers."""

import shutil
from random import Random

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from running import run_script, snakemake, write

import targetstate as ts
from targetstate.pipeline import storage
from targetstate.pipeline.project import ROOT

RELEASED = ROOT / "tests/released/folder/results"
MESSAGE = r"a\.parquet is damaged or incomplete\. Delete it"


def whole_table(path):
    table = {"x": np.arange(9) / 7, "name": np.array([*"abcabcabc"]), "flag": np.arange(9) < 4}
    storage.write_table(path, table, {"tau_max": 10}, 1)


def table_of_blocks(path):
    with storage.block_writer(path, {"tau_max": 10}, 1) as append:
        for count in (5, 0, 7):
            append({"track": np.arange(count), "value": np.arange(count) / 7})


def read_all(path):
    blocks = [storage.read_block(path, index) for index in range(storage.count_blocks(path))]
    return storage.read_provenance(path), storage.read_columns(path), blocks


def damages(content):
    random = Random(1)
    for place, byte in enumerate(content):
        yield content[:place] + bytes([byte ^ 1 << random.randrange(8)]) + content[place + 1 :]
    for _ in range(200):
        start = random.randrange(len(content))
        end = min(len(content), start + random.choice([2, 16, 256]))
        yield content[:start]
        for filling in (b"", bytes(end - start), random.randbytes(end - start)):
            yield content[:start] + filling + content[end:]
    yield b""


@pytest.mark.parametrize("make", [whole_table, table_of_blocks])
def test_any_damage_is_named_or_changes_nothing(make, tmp_path):
    make(path := tmp_path / "a.parquet")
    content, expected, harmless = path.read_bytes(), read_all(path), 0
    for damaged in damages(content):
        path.write_bytes(damaged)
        try:
            np.testing.assert_equal(read_all(path), expected)
            harmless += damaged != content
        except ts.InputError as error:
            assert str(error).startswith(f"{path} is damaged or incomplete. Delete it")
    # The first four bytes and the seal's mark say nothing about the numbers.
    assert harmless < 50


@pytest.mark.parametrize("make", [whole_table, table_of_blocks])
def test_other_programs_can_read_check_and_rewrite_a_table(make, tmp_path):
    make(path := tmp_path / "a.parquet")
    content, table = path.read_bytes(), pq.read_table(path, page_checksum_verification=True)
    pq.write_table(table.slice(0, 2), tmp_path / "b.parquet")
    assert len(storage.read_arrow(tmp_path / "b.parquet")) == 2
    path.write_bytes(content.replace(np.float64(1 / 7).tobytes()[:4], bytes(4), 1))
    with pytest.raises(OSError, match="checksum"):
        pq.read_table(path, page_checksum_verification=True)


def test_a_released_table_opens_unless_it_is_cut(tmp_path):
    shutil.copy(RELEASED / "ensembles/mixed/aligned.parquet", path := tmp_path / "a.parquet")
    pd.testing.assert_frame_equal(pd.DataFrame(storage.read_columns(path)), pd.read_parquet(path))
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ts.InputError, match=MESSAGE):
        storage.read_columns(path)


def test_a_missing_table_is_not_called_damaged(tmp_path):
    with pytest.raises(FileNotFoundError):
        storage.read_columns(tmp_path / "a.parquet")


def test_the_calibration_checks_its_trials(tmp_path):
    whole_table(path := tmp_path / "a.parquet")
    path.write_bytes(path.read_bytes().replace(b'"tau_max": 10', b'"tau_max": 11'))
    with pytest.raises(ts.InputError, match=MESSAGE):
        run_script("calibration", {"trials": [path]})


def test_a_job_and_a_notebook_name_the_table_and_the_cure_works(tmp_path):
    write(tmp_path / "a.yaml", {"ensembles": {"a": {"like": "force_beta_0", "trajectories": 200}}})
    aligned, moments = (f"results/ensembles/a/{name}.parquet" for name in ("aligned", "moments"))
    snakemake(tmp_path, moments)
    whole = {name: (tmp_path / name).read_bytes() for name in (aligned, moments)}
    with (tmp_path / aligned).open("r+b") as file:
        file.seek(len(whole[aligned]) // 2)
        file.write(bytes(4096))
    # Without the flag, the records would have the table made again.
    output = snakemake(tmp_path, moments, "--force", "--rerun-triggers", "code", succeeds=False)
    assert f"{aligned} is damaged" in output and "Traceback" not in output

    (tmp_path / aligned).write_bytes(b"")
    with pytest.raises(ts.InputError, match=r"aligned\.parquet is damaged"):
        ts.plot.moments(["a"], results=tmp_path / "results")
    (tmp_path / aligned).unlink()
    snakemake(tmp_path, aligned, moments)
    assert {name: (tmp_path / name).read_bytes() for name in whole} == whole
