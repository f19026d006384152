"""A damaged table gives the same numbers or a message, and never other numbers."""

import shutil
from random import Random

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from running import snakemake, write

import targetstate as ts
from targetstate import cli
from targetstate.pipeline import storage
from targetstate.pipeline.ownership import file_checksum
from targetstate.pipeline.project import ROOT
from targetstate.pipeline.records import ResultRecords, refuse_if_changed

RELEASED = ROOT / "tests/released/folder/results"
MESSAGE = r"a\.parquet is damaged or incomplete\. Delete it"


def whole_table(path):
    table = {"x": np.arange(9) / 7, "name": np.array([*"abcabcabc"]), "flag": np.arange(9) < 4}
    storage.write_table(path, table, {"tau_max": 10}, 1)


def table_of_blocks(path):
    with storage.block_writer(path, {"tau_max": 10}, 1) as append:
        for count in (5, 0, 7):
            append({"track": np.arange(count), "value": np.arange(count) / 7})


def record(path):
    ResultRecords(str(path.parent)).write(path.name, file_checksum(path), {})


def read_all(path):
    refuse_if_changed(path)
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
def test_any_damage_is_named(make, tmp_path):
    make(path := tmp_path / "a.parquet")
    record(path)
    content = path.read_bytes()
    read_all(path)
    for damaged in set(damages(content)) - {content}:
        path.write_bytes(damaged)
        with pytest.raises(ts.InputError, match=r"a\.parquet is damaged or edited\. Delete it"):
            read_all(path)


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


def test_a_notebook_notices_other_settings_in_the_footer_of_a_commands_table(tmp_path):
    measured = RELEASED.parent / "measured.csv"
    columns = ["--track", "cell", "--time", "t", "--value", "radius"]
    assert cli.main(["align", str(measured), *columns, "--out", str(tmp_path)]) == 0
    table = tmp_path / "moments.parquet"
    table.write_bytes(table.read_bytes().replace(b"mean_se", b"mean_sd"))
    with pytest.raises(ts.InputError, match=r"moments\.parquet is damaged"):
        ts.plot.moments(tmp_path)


@pytest.mark.slow
def test_a_notebook_names_the_table_and_the_workflow_makes_it_again(tmp_path):
    write(tmp_path / "a.yaml", {"ensembles": {"a": {"like": "force_beta_0", "trajectories": 200}}})
    tables = [f"results/ensembles/a/{name}.parquet" for name in ("moments", "theory_moments")]
    snakemake(tmp_path, *tables)
    whole = (moments := tmp_path / tables[0]).read_bytes()
    moments.write_bytes(whole.replace(b"mean_se", b"mean_sd"))
    with pytest.raises(ts.InputError, match=r"moments\.parquet is damaged"):
        ts.plot.moments(["a"], results=tmp_path / "results")
    snakemake(tmp_path, *tables)
    assert moments.read_bytes() == whole
