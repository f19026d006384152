import datetime as dt

import numpy as np
import openpyxl
import pandas as pd
import pytest

import targetstate as ts

FRAME = pd.DataFrame({"track": [7, 7, 10], "time": [0, 0.1, 0], "value": [2.5, 0, 1.234]})
SAMPLES = [("7", 0, 2.5), ("7", 0.1, 0), ("10", 0, 1.234)]
CELLS = [list(FRAME), *FRAME.to_numpy().tolist()]


def samples(source, **options):
    return list(ts.read_tracks(source, **options).samples.itertuples(index=False, name=None))


@pytest.fixture
def workbook(tmp_path):
    def workbook(**sheets):
        book = openpyxl.Workbook()
        for name, cells in sheets.items():
            sheet = book.create_sheet(name)
            for row in cells:
                sheet.append(row)
        book.save(path := tmp_path / "book.xlsx")
        return path

    return workbook


FRAMES = {
    "plain": FRAME,
    "float ids": FRAME.astype(float),
    "single precision": FRAME.astype("float32"),
    "text": FRAME.astype(str),
    "nullable": FRAME.convert_dtypes().reindex(range(4)),
    "categories": FRAME.astype("category"),
    "ids in the index": FRAME.set_index(["track", "time"]),
    "durations": FRAME.assign(time=pd.to_timedelta(FRAME["time"], unit="s")),
    "timestamps": FRAME.assign(time=pd.to_datetime(FRAME["time"], unit="s")),
    "zones": FRAME.assign(time=pd.to_datetime(FRAME["time"], unit="s", utc=True)),
    "other columns": FRAME.assign(outline=[[1, 2], [], [3]]),
}


@pytest.mark.parametrize("form", FRAMES)
def test_dataframes_and_parquet_give_the_same_samples(form, tmp_path):
    frame = FRAMES[form]
    before = frame.copy()
    frame.to_parquet(path := tmp_path / "tracks.parquet")
    assert samples(frame) == samples(path) == SAMPLES
    pd.testing.assert_frame_equal(frame, before)


def test_a_dataframe_may_mix_numbers_and_text():
    frame = pd.DataFrame([["ID", "s", "mm"], *CELLS[1:], [7, 1, "NA"]], columns=CELLS[0])
    assert samples(frame) == SAMPLES


def test_a_wide_dataframe_may_have_its_times_in_the_index():
    assert samples(FRAME.pivot(index="time", columns="track", values="value"), wide=True) == SAMPLES


def test_an_error_in_a_dataframe_names_the_row():
    with pytest.raises(ts.InputError, match="row 2, column 'value': 'inf'"):
        ts.read_tracks(FRAME.assign(value=[1, np.inf, 0]))


def test_a_workbook_is_read_wherever_its_table_lies(workbook):
    cells = [["Title"], [], *([None, *row] for row in CELLS), [None, 7, 2, "#DIV/0!"]]
    assert samples(workbook(data=cells)) == SAMPLES


def test_the_only_sheet_that_fits_is_read_and_named(workbook):
    tracks = ts.read_tracks(workbook(notes=[["hello"]], data=CELLS))
    assert "only the sheet 'data'" in tracks.warnings[0]


def test_sheets_are_not_chosen_by_guess(workbook):
    path = workbook(one=CELLS, two=CELLS)
    with pytest.raises(ts.InputError, match="`sheet`: 'one', 'two'"):
        ts.read_tracks(path)
    with pytest.raises(ts.InputError, match=r"no sheet 'three'.*'one', 'two'"):
        ts.read_tracks(path, sheet="three")
    assert samples(path, sheet="Two") == SAMPLES
    assert samples(path, sheet=["one", "two"])[-1][0] == "book.xlsx:two/10"


@pytest.mark.parametrize(
    "times",
    [
        [dt.time(9, 0), dt.time(9, 1, 30)],
        [dt.timedelta(hours=23, minutes=59), dt.timedelta(hours=24, seconds=30)],
        [dt.datetime(2024, 1, 1), dt.datetime(2024, 1, 1, 0, 1, 30)],
    ],
)
def test_a_workbooks_own_times_are_understood(workbook, times):
    first, second = samples(workbook(data=[CELLS[0], *(["007", time, 1] for time in times)]))
    assert (first[0], second[1] - first[1]) == ("007", 90)


def test_the_same_id_in_two_files_is_two_tracks(write):
    paths = [write("track,time,value\n1,0,2\n", f"{day}/tracks.csv") for day in ("mon", "tue")]
    assert [id_.split("/")[-3:] for id_, *_ in samples(paths)] == [
        ["mon", "tracks.csv", "1"],
        ["tue", "tracks.csv", "1"],
    ]


def test_a_file_may_be_a_track_and_a_group(write):
    paths = [write("time,value\n0,2\n", "a.csv"), write("value;time\n0,5;1\n", "b.txt")]
    assert samples(paths, track="@file", group="@file") == [
        ("a.csv", 0, 2, "a.csv"),
        ("b.txt", 1, 0.5, "b.txt"),
    ]


def test_what_is_not_a_readable_table_is_refused(write, tmp_path):
    good = write("track,time,value\n1,0,2\n")
    dated = write("track,time,value\n1,2024-01-01,2\n", "dated.csv")
    faults = {
        "does not exist": tmp_path / "absent.csv",
        "given twice": [good, str(good)],
        "list of files is empty": [],
        "not a ndarray": np.zeros((2, 3)),
        "as a workbook": write(b"PK\x03\x04 cut short", "a.xlsx"),
        "as Parquet": write(b"PAR1 cut short", "a.parquet"),
        "Write them alike": [good, dated],
        "no rows below": FRAME[:0],
    }
    for message, source in faults.items():
        with pytest.raises(ts.InputError, match=message):
            ts.read_tracks(source)
