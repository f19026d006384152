import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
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
    "a.mat": (saved(scipy.io.savemat, {"x": NUMBERS}), "MATLAB.*writetable"),
    "old.mat": (saved(scipy.io.savemat, {"x": NUMBERS}, format="4"), "MATLAB"),
    "new.mat": (b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n\0", "MATLAB"),
    "a.npz": (saved(np.savez_compressed, x=NUMBERS), "numpy.load"),
    "a.RData": (gzip.compress(RDATA), "In R.*write.csv"),
    "a.h5": (b"\x89HDF\r\n\x1a\n" + bytes(100), "CSV from the tracker.*read_hdf"),
    "a.png": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "with a tracker"),
    "a.xml": (b'<?xml version="1.0"?>\n<Tracks n="1">\n<spot t="0"/>\n</Tracks>\n', "XML"),
    "a.jsonl": (b'{"track": 1, "time": 0}\n{"track": 1, "time": 1}\n', "read_json"),
    "page.xls": (b"<table>\n<tr><td>track</td></tr>\n</table>\n", "save it from there"),
    "a.zip": (zipped("tracks.csv", long_table()), "Unpack the archive"),
    "a.xlsx.gz": (gzip.compress(zipped("sheet.xml", "\0")), "unpack it"),
    "npy.csv": (saved(np.save, NUMBERS), "not text.*Export the table as CSV"),
    "xz.bin": (lzma.compress(RDATA), "not text.*as CSV"),
    "raw.bin": (NUMBERS.tobytes(), "not text.*Export"),
    "noise.bin": (np.random.default_rng(0).bytes(999).replace(b"\0", b"\1"), "not text"),
    "zeroed.csv": (long_table().encode() + bytes(4096), "damaged"),
}


@pytest.mark.parametrize("name", FILES)
def test_another_format_is_refused_with_a_cure(write, name):
    content, message = FILES[name]
    with pytest.raises(ts.InputError, match=message):
        ts.read_tracks(write(content, name))


@pytest.mark.parametrize("kind", ["pickle", "feather", "json"])
def test_the_cure_for_a_format_of_pandas_works(tmp_path, read, is_base, kind):
    path = tmp_path / f"tracks.{kind}"
    getattr(pd.read_csv(io.StringIO(long_table())), f"to_{kind}")(path)
    with pytest.raises(ts.InputError, match=f"pandas.read_{kind}, and save it with to_csv"):
        ts.read_tracks(path)
    assert is_base(read(getattr(pd, f"read_{kind}")(path).to_csv()))


def test_the_cure_for_an_array_works(tmp_path, is_base):
    np.save(path := tmp_path / "a.npy", pd.read_csv(io.StringIO(long_table())).to_numpy())
    with pytest.raises(ts.InputError, match=r"numpy\.load, and save it with numpy\.savetxt"):
        ts.read_tracks(path)
    np.savetxt(text := tmp_path / "a.txt", np.load(path))
    with pytest.raises(ts.InputError, match=r"header_line=0.*@1, @2"):
        ts.read_tracks(text)
    assert is_base(ts.read_tracks(text, header_line=0, track="@1", time="@2", value="@3"))


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-32", "utf-32-be"])
def test_wide_characters_need_no_option(read, is_base, encoding):
    assert is_base(read(long_table().encode(encoding)))


def test_a_quote_that_a_title_never_closes_is_named(refusal):
    assert 'line 1: a quote (") opens a cell' in refusal('"Experiment 3\n' + long_table())


def test_the_delimiter_can_be_given(read, refusal):
    content, options = "value\n4,5\n2,5\n0,0\n", {"track": "@file", "frame_interval": 1}
    assert "`delimiter` changes that" in refusal(content, **options)
    assert read(content, delimiter="semicolon", **options).samples["value"].tolist() == [
        4.5,
        2.5,
        0,
    ]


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
