import csv
import io
import re

import openpyxl
import pandas as pd
import pytest
from tables import long_rows, long_table, wide_rows

import targetstate as ts

WIDE, FRAMES = {"wide": True}, {"wide": True, "frame_interval": 1}
TIMED, BARE = "time,A,B,C\n" + wide_rows(), wide_rows(form="{values}")
HOURS = [f"{4 * n}:00:00" for n in range(6)]


@pytest.fixture(params=["text", "padded text", "workbook"])
def read(request, write, tmp_path):
    """Each table as it was written, and as a spreadsheet saves it."""

    def read(content, **options):
        cells = list(csv.reader(io.StringIO(content)))
        if request.param == "workbook":
            book = openpyxl.Workbook()
            for row in cells:
                book.active.append(row or [None])
            book.save(path := tmp_path / "book.xlsx")
            return ts.read_tracks(path, **options)
        if request.param == "padded text":
            width = max(map(len, cells))
            content = "".join(",".join(row + [""] * (width - len(row))) + "\n" for row in cells)
        return ts.read_tracks(write(content), **options)

    return read


def advised(message, name):
    return {name: int(re.search(rf"{name}=(\d+)", message)[1])}


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("A,A,B\n0,1,0\n" + BARE, FRAMES),
        ("wt,,mutant\n1,2,1\n" + BARE, FRAMES),
        ("A,A,B\n17,25,17\n" + BARE, FRAMES),
        ("A,B,C\n1,2,3\n" + BARE, FRAMES),
        ("frame,A,B,C\nwell,7,12,30\n" + wide_rows(), FRAMES | {"columns": "A:C"}),
        ("time,A,B,C\ndose,0,0.5,1\n" + wide_rows(), WIDE),
        ("track,time,value\n1,2,3\n" + long_rows(form="t{track},{time},{value}"), {}),
    ],
)
def test_a_second_header_of_numbers_is_not_read_as_samples(
    read, refusal, is_base, content, options
):
    message = refusal(content, **options)
    assert re.search(r"(line|row) 2\b", message)
    assert "missing" not in message
    assert is_base(read(content, **options, **advised(message, "first_line")))


def test_a_first_row_that_looks_like_labels_can_be_named_as_samples(rows):
    assert rows("A,A,B\n0,1,0\n" + BARE, **FRAMES, first_line=2)[0] == ("B", 0, 0)


def test_a_first_row_far_from_the_others_is_warned_of(read):
    warnings = read("A,B,C\n50,100,200\n" + BARE, **FRAMES).warnings
    assert re.search(r"2 is unlike the rows below it.*first_line=3", warnings[0])


def test_counts_may_begin_like_labels(rows):
    assert len(rows("A,B,C\n1,2,3\n2,1,3\n1,0,2\n0,0,1\n", **FRAMES)) == 12
    assert len(rows("track,time,value\n0,1,2\n0,2,1\n0,3,0\n")) == 3


SECOND_READ = "".join(f"{time},900,800,700\n" for time in range(6))
STACKED = {
    "the same header": (TIMED + "\nGFP\n\ntime,A,B,C\n" + SECOND_READ, WIDE, 1),
    "no gap": (TIMED + "time,A,B,C\n" + SECOND_READ, WIDE, 1),
    "other names": (TIMED + "\ntime,D,E,F\n" + SECOND_READ, WIDE, 1),
    "no header": (TIMED + "\n" + SECOND_READ, WIDE, 1),
    "later times": (TIMED + "\n" + SECOND_READ.replace(",9", ".5,9"), WIDE, 1),
    "no times": ("A,B,C\n" + BARE + "\nA,B,C\n" + BARE, FRAMES, 1),
    "a clock that could pass midnight": (
        "OD\n,time,T OD,A,B,C\n"
        + wide_rows(HOURS, ",{time},30,{values}")
        + "\nGFP\n,time,T GFP,A,B,C\n"
        + wide_rows(HOURS, ",{time},30,900,800,700"),
        WIDE | {"columns": "A:C"},
        4 * 3600,
    ),
    "times that go on below another header": (
        "time,OD,A,B,C\n"
        + wide_rows(form="{time},30,{values}")
        + "time,GFP,A,B,C\n"
        + wide_rows(range(6, 12), "{time},30,900,800,700"),
        WIDE | {"columns": "A:C"},
        1,
    ),
    "long": (long_table() + "\n" + long_table(), {}, 1),
    "long, other names": (long_table() + "\ntrack,time,area\n" + long_rows(), {}, 1),
    "long, no times": (long_table() + long_table(), {"frame_interval": 1}, 1),
    "a track in each row": (
        "id,0,1,2,3,4,5\na,9,7,4,2,0\nb,8,6,3,0\nc,10,9,7,5,4,0\nid,0,2,4,6,8,10\nd,3,2,1,0\n",
        WIDE | {"track": "id"},
        1,
    ),
}
FOOTERS = {
    "results of a plate": (TIMED + "\nResults\nMax V,1.5,2.5,3.5\nLag,2,1,3\n", WIDE, 1),
    "a mean": (TIMED + "Mean,4.4,4.25,5.8\n", WIDE, 1),
    "labels beside the columns": (
        ",A,B,C\n" + wide_rows(form=",{values}") + "Mean,4.4,4.25,5.8\nSD,3,3,3\n",
        FRAMES,
        1,
    ),
    "numbers below a blank row": ("A,B,C\n" + BARE + "\n4.4,4.25,5.8\n", FRAMES, 1),
    "a sentence": (TIMED + "\nExported by a plate reader\n", WIDE, 1),
    "long": (long_table() + "Max,5,10\nMin,0,0\n", {}, 1),
    "long, in any language": (long_table() + "\nMittelwert,2.1,4.9\n", {}, 1),
    "long, below a title": (long_table() + "\nSummary\n0,4.5,2.25\n1,3.5,2.67\n", {}, 1),
    "long, with a header": (long_table() + "\nid,lifetime,speed\n0,4,2.25\n1,3,2.67\n", {}, 1),
}


@pytest.mark.parametrize(("content", "options", "step"), STACKED.values(), ids=STACKED)
def test_a_second_table_is_refused_with_the_end_of_the_first(
    read, refusal, is_base, content, options, step
):
    message = refusal(content, **options)
    assert "missing" not in message
    assert is_base(read(content, **options, **advised(message, "last_line")), step)


@pytest.mark.parametrize(("content", "options", "step"), FOOTERS.values(), ids=FOOTERS)
def test_a_footer_is_refused_with_the_end_of_the_table(
    read, refusal, is_base, content, options, step
):
    message = refusal(content, **options)
    assert "missing" not in message
    tracks = read(content, **options, **advised(message, "last_line"))
    assert is_base(tracks, step)
    assert tracks.left_out["later_rows"] > 0


@pytest.mark.parametrize("length", [6, 700])
def test_the_second_table_can_be_picked_however_far_down(read, refusal, is_base, length):
    content = "time,A,B,C\n" + "".join(f"{n},9,8,7\n" for n in range(length)) + "\nGFP\n" + TIMED
    choice = advised(refusal(content, **WIDE), "header_line")
    assert choice == {"header_line": length + 4}
    tracks = read(content, **WIDE, **choice)
    assert is_base(tracks)
    assert tracks.left_out["header_rows"] >= length


def test_a_header_that_repeats_within_one_table_is_no_second_table(read, is_base):
    rows = wide_rows().splitlines(keepends=True)
    assert is_base(read("".join(["time,A,B,C\n", *rows[:3], "\ntime,A,B,C\n", *rows[3:]]), **WIDE))
    night = wide_rows(["23:57", "23:58", "23:59", "0:00", "0:01", "0:02"]).splitlines(True)
    assert is_base(read("".join(["time,A,B,C\n", *night[:3], "time,A,B,C\n", *night[3:]]), **WIDE))
    assert is_base(read(long_table().replace("\n1,0", "\n\ntrack,time,value\n1,0")))


def test_a_last_line_within_the_samples_is_pointed_out(read):
    tracks = read(long_table(), last_line=6)
    assert len(tracks.samples) == 5
    assert re.search("left out 10 (lines|rows)", tracks.warnings[0])


@pytest.mark.parametrize(
    "title",
    [
        "Time,14:32:05",
        "Time,14:32:05,Date,2024-01-05,Reader,Synergy",
        "Date,2024-01-05\nTime,2:32 PM\nWavelength,600\n",
        "Time course of three wells",
        "Time (h)\n",
        "Time,elapsed,in,hours,since,start\n",
    ],
)
def test_a_title_that_begins_with_time_is_not_the_header(read, is_base, title):
    shifted = ",time,A,B,C\n" + wide_rows(form=",{time},{values}")
    for tracks in (read(f"{title}\n{TIMED}", **WIDE), read(f"{title}\n{shifted}", **WIDE)):
        assert is_base(tracks)
        assert list(tracks.samples["track"].unique()) == ["A", "B", "C"]


@pytest.mark.parametrize("title", ["Time,14:32:05", "Time,14:32:05,", "Time (s)", "Time lapse 3"])
def test_nor_does_it_take_a_track_for_the_times(read, is_base, title):
    assert is_base(read(f"{title}\nA,B,C\n{BARE}", **FRAMES))


def test_a_title_is_not_split_at_its_spaces_to_find_a_name(write):
    content = "Time lapse of wells\n" + ("A,t,B,C\n" + wide_rows()).replace(",", "\t")
    with pytest.raises(ts.InputError, match=r"no column 'time'.*'A', 't'"):
        ts.read_tracks(write(content), **WIDE)


@pytest.mark.parametrize("end", ["", ","])
def test_rows_that_are_all_shorter_than_the_header_leave_the_columns_in_doubt(write, is_base, end):
    rows = long_rows(form="{track},{time},{value},1" + end)
    path = write(f"track,time,extra,value,area{end}\n{rows}")
    with pytest.raises(ts.InputError, match=r"line 1 names 5 columns, and every row .* shorter"):
        ts.read_tracks(path)
    assert is_base(ts.read_tracks(path, track="@1", time="@2", value="@3"))


def test_one_whole_row_settles_the_columns(write, is_base):
    assert is_base(ts.read_tracks(write("track,time,value,note\n" + long_rows()[:-1] + ",end\n")))


def test_typed_tables_have_edges_too(tmp_path, is_base):
    frame = pd.read_csv(io.StringIO(long_table() + "Mean,2.1,4.9\n"))
    frame.to_parquet(path := tmp_path / "tracks.parquet")
    with pytest.raises(ts.InputError, match=r"row 16 looks like a footer.*last_line=15"):
        ts.read_tracks(frame)
    assert "'Mean' counted among the tracks" in ts.read_tracks(path).warnings[0]
    for source in (frame, path):
        assert is_base(ts.read_tracks(source, last_line=15))
        assert len(ts.read_tracks(source, first_line=6, last_line=9).samples) == 4


@pytest.mark.parametrize(
    "lines",
    [{"last_line": 0}, {"header_line": 3, "first_line": 3}, {"first_line": 5, "last_line": 4}],
)
def test_lines_must_be_in_order(write, lines):
    with pytest.raises(ts.InputError, match="must be a whole number from"):
        ts.read_tracks(write(long_table()), **lines)
