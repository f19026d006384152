import bz2
import gzip
import io
import lzma
import pickle
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from tables import long_table, wide_rows

import targetstate as ts
from targetstate.tracks.reading import table

NUMBERS = np.arange(600.0).reshape(200, 3)


def saved(save, *arguments, **options):
    save(buffer := io.BytesIO(), *arguments, **options)
    return buffer.getvalue()


def zipped(name, content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


RDATA = b"RDX3\nX\n\0\0\0\3\0\4\3\1"
FILES = {
    "a.mat": (saved(scipy.io.savemat, {"x": NUMBERS}), "MATLAB file.*writetable"),
    "old.mat": (saved(scipy.io.savemat, {"x": NUMBERS}, format="4"), "MATLAB"),
    "new.mat": (b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n\0", "MATLAB"),
    "a.npy": (saved(np.save, NUMBERS), "NumPy file.*numpy.load"),
    "npy.csv": (saved(np.save, NUMBERS), "NumPy"),
    "a.npz": (saved(np.savez_compressed, x=NUMBERS), "NumPy"),
    "a.RData": (gzip.compress(RDATA), "R's data.*write.csv"),
    "xz.bin": (lzma.compress(RDATA), "R's data"),
    "rds.bin": (bz2.compress(RDATA[5:]), "R's data"),
    "a.h5": (b"\x89HDF\r\n\x1a\n" + bytes(100), "HDF5.*h5py"),
    "a.pkl": (pickle.dumps(NUMBERS), "pickle"),
    "a.feather": (saved(pd.DataFrame({"x": [1]}).to_feather), "Feather"),
    "a.png": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "an image"),
    "a.xml": (b'<?xml version="1.0"?>\n<Tracks n="1">\n<spot t="0"/>\n</Tracks>\n', "XML"),
    "a.json": (b'[{"track": 1, "time": 0, "value": 2}]', "JSON"),
    "a.zip": (zipped("tracks.csv", long_table()), "unpack it"),
    "a.xlsx.gz": (gzip.compress(zipped("sheet.xml", "\0")), "Unpack it"),
    "raw.bin": (NUMBERS.tobytes(), "not text, a workbook or Parquet. Export"),
    "noise.bin": (np.random.default_rng(0).bytes(999).replace(b"\0", b"\1"), "not text, a"),
    "zeroed.csv": (long_table().encode() + bytes(4096), "line 17 has NUL bytes.*damaged"),
}


@pytest.mark.parametrize("name", FILES)
def test_another_format_is_named_with_its_cure(write, name):
    content, message = FILES[name]
    with pytest.raises(ts.InputError, match=message) as caught:
        ts.read_tracks(write(content, name))
    assert "encoding" not in str(caught.value).replace(str(write(content, name)), "")


def test_an_encoding_is_advised_where_it_helps(read, refusal, is_base):
    content = long_table().encode("utf-32-be")
    assert "encoding='utf-32-be'" in refusal(content)
    assert is_base(read(content, encoding="utf-32-be"))


def test_a_title_may_look_like_another_format(read, is_base):
    assert is_base(read("<table of tracks>\n" + long_table()))


@pytest.mark.parametrize("cells", [["ok"] * 6, ["", "", "refocused", "", "", ""], "abc1de"])
def test_a_text_column_in_a_wide_table_is_named_with_the_columns_to_pick(
    read, refusal, is_base, cells
):
    rows = zip(wide_rows().splitlines(), cells, strict=True)
    content = "time,A,note,B,C\n"
    for row, cell in rows:
        time, first, *others = row.split(",")
        content += ",".join([time, first, cell, *others]) + "\n"
    message = refusal(content, wide=True)
    assert "column 'note'" in message
    assert "holds text. Pick the samples with columns=['@2', '@4:@5']" in message
    assert "missing" not in message
    assert is_base(read(content, wide=True, columns=["@2", "@4:@5"]))


def test_a_column_of_clock_times_is_no_track(refusal):
    content = "time,clock,A,B,C\n" + wide_rows(form="{time},10:0{time},{values}")
    assert "columns=['@3:@5']" in refusal(content, wide=True)


def test_a_word_for_a_lost_object_may_fill_most_of_a_column(refusal):
    assert "missing='lost'" in refusal("time,a\n0,4\n1,lost\n2,lost\n3,lost\n", wide=True)


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_a_file_that_unpacks_without_end_is_refused(refusal, read, monkeypatch, compress):
    content = ("track,time,value,note\n" + f"a,0,1,{'x' * 5000}\n" * 400).encode()
    monkeypatch.setattr(table, "SMALLEST_EXPANSION_REFUSED", 2**20)
    assert "over 1 MiB and over 100 times its size" in refusal(compress(content))
    assert "two samples" in refusal(content)


def test_a_stray_cell_far_out_in_a_sheet_is_refused_before_it_fills_the_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "time", 1
    book.save(path := tmp_path / "book.xlsx")
    with pytest.raises(ts.InputError, match="stray cell"):
        ts.read_tracks(path)


def test_a_damaged_page_of_parquet_is_noticed_if_it_has_a_checksum(tmp_path):
    frame = pd.DataFrame({"track": 0, "time": range(5000), "value": np.sqrt(np.arange(5000))})
    frame.to_parquet(path := tmp_path / "a.parquet", compression=None, write_page_checksum=True)
    content = bytearray(path.read_bytes())
    content[-20_000:-19_000] = bytes(1000)
    path.write_bytes(content)
    with pytest.raises(ts.InputError, match="damaged"):
        ts.read_tracks(path)


def test_any_damage_to_a_workbooks_index_is_refused_or_harmless(write):
    pd.read_csv(io.StringIO(long_table())).to_excel(saved := io.BytesIO(), index=False)
    whole = saved.getvalue()
    expected, refused = ts.read_tracks(write(whole)).samples, 0
    for place in range(start := whole.index(b"PK\1\2"), start + 60):
        try:
            found = ts.read_tracks(write(whole[:place] + b"\xff" + whole[place + 1 :]))
            pd.testing.assert_frame_equal(found.samples, expected)
        except ts.InputError:
            refused += 1
    assert refused


@pytest.mark.parametrize("rows_alike", [True, False])
def test_parquet_that_unpacks_without_end_is_refused(refusal, monkeypatch, rows_alike):
    monkeypatch.setattr(table, "SMALLEST_EXPANSION_REFUSED", 2**20)
    ids = ["x" * 10_000 + str(0 if rows_alike else n) for n in range(400)]
    frame = pd.DataFrame({"track": ids, "time": range(400), "value": 1})
    assert "over 1 MiB and over 100 times" in refusal(frame.to_parquet(compression="zstd"))
