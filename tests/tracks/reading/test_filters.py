"""Choosing rows by other columns, tracks by their length, and files by their folder."""

import numpy as np
import pandas as pd
import pytest
from tables import wide_rows

import targetstate as ts

TEXT = """well,track,time,value,quality,note
A1,1,0,4,0.9,
A1,1,1,lost,0.1,blurred
A1,1,2,0,0.8,
A2,2,0,5,0.7,
A2,2,1,0,,
B1,3,0,6,1,
B1,3,1,3,1.0,
B1,3,2,0,1,
"""


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / "a.csv").write_text(TEXT)
    return path


@pytest.mark.parametrize(
    ("where", "values", "tracks_lost"),
    [
        ("well=A2", [5, 0], 2),
        (["well = A2", "well==B1"], [5, 0, 6, 3, 0], 1),
        (["well!=A1", "well!=B1"], [5, 0], 2),
        ("quality>0.7", [4, 0, 6, 3, 0], 1),
        ("quality>=0.7", [4, 0, 5, 6, 3, 0], 0),
        (["quality>0.5", "quality<1"], [4, 0, 5], 1),
        ("quality=1", [6, 3, 0], 2),
        ("note=", [4, 0, 5, 0, 6, 3, 0], 0),
        ("note!=blurred", [4, 0, 5, 0, 6, 3, 0], 0),
        (["@1=B1", "time<=1"], [6, 3], 2),
    ],
)
def test_rows_are_chosen_and_the_rest_is_counted(path, where, values, tracks_lost):
    tracks = ts.read_tracks(path, where=where)
    assert tracks.samples["value"].tolist() == values
    assert tracks.left_out["filtered_rows"] == 8 - len(values)
    assert (tracks.left_out["filtered_tracks"], tracks.empty_tracks) == (tracks_lost, 0)
    assert any(f"left out {8 - len(values)} row" in warning for warning in tracks.warnings)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("well=a1", "matches no row. The column 'well' has 'A1', 'A2', 'B1'"),
        (["well=A2", "well=A3"], "'well=A3' matches no row"),
        ("quality>2", "runs from 0.1 to 1"),
        (["well=A2", "quality>0.8"], "Each alone matches: 'well=A2' 2 rows; 'quality>0.8' 4 rows"),
        ("well>1", "holds text. Compare it with = or !="),
        ("quality>high", "needs a number"),
        ("quality", "In a shell, put it in quotes"),
        ("=1", "needs a column"),
        ("wel=A1", "has no column 'wel'"),
    ],
)
def test_a_filter_that_cannot_work_shows_what_is_there(path, where, message):
    with pytest.raises(ts.InputError, match=message):
        ts.read_tracks(path, where=where, missing="lost")


@pytest.mark.parametrize(
    ("where", "warning"),
    [
        ("quality>0.5", "'quality' is missing in 1 row, the first on line 6"),
        (["well!=A1", "well!=C"], "names a value that no row has"),
        ("value<5", "passes for a force"),
    ],
)
def test_a_doubtful_filter_warns(path, where, warning):
    assert any(
        warning in said for said in ts.read_tracks(path, where=where, missing="lost").warnings
    )


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_filter_gives_what_pandas_would_in_any_order_of_rows(tmp_path, suffix):
    random = np.random.default_rng(3)
    table = pd.DataFrame({"track": np.arange(600) // 20, "time": np.arange(600) % 20})
    table = table.assign(value=random.random(600), q=random.random(600), kind=table["track"] % 3)
    getattr(table.sample(frac=1, random_state=1), f"to_{suffix}")(
        path := tmp_path / "a", index=False
    )
    found = ts.read_tracks(path, where=["q<0.6", "kind!=1"], min_samples=12)
    kept = table.query("q < 0.6 and kind != 1")
    long = kept.groupby("track").filter(lambda rows: len(rows) >= 12)
    assert found.samples["value"].to_numpy() == pytest.approx(long["value"].to_numpy())
    assert found.left_out["short_tracks"] == kept["track"].nunique() - long["track"].nunique() > 0
    assert (
        len(found.samples) + found.left_out["short_samples"] + found.left_out["filtered_rows"]
        == 600
    )


def test_a_row_that_is_left_out_is_still_a_frame():
    table = pd.DataFrame({"track": 1, "value": [3, 2, 1], "ok": [True, False, True]})
    tracks = ts.read_tracks(table, frame_interval=2, where="ok=true")
    assert tracks.samples["time"].tolist() == [0, 4]


def test_ids_may_repeat_among_the_rows_that_are_left_out():
    table = pd.DataFrame({"well": [*"aabb"], "track": 1, "time": [0, 1] * 2, "value": [2, 0, 3, 0]})
    assert ts.read_tracks(table, where="well=b").samples["value"].tolist() == [3, 0]


def test_a_filter_takes_merged_cells_and_wide_tables(tmp_path):
    (path := tmp_path / "a.csv").write_text("id,well,0,1\n1,A,2,0\n2,,3,0\n3,B,4,0\n4,,5,0\n")
    tracks = ts.read_tracks(path, wide=True, track="id", where="well=B", fill_down=True)
    assert tracks.samples["value"].tolist() == [4, 0, 5, 0]
    assert (tracks.left_out["filtered_tracks"], tracks.empty_tracks) == (2, 0)
    path.write_text("time,light,a,b\n0,on,5,6\n1,off,x,x\n2,on,0,0\n")
    tracks = ts.read_tracks(path, wide=True, where="light=on")
    assert tracks.samples["value"].tolist() == [5, 0, 6, 0]


def test_a_length_that_no_track_has_is_refused(path):
    with pytest.raises(ts.InputError, match=r"leaves no track. The longest has 3 samples"):
        ts.read_tracks(path, missing="lost", min_samples=4)


def test_a_folder_is_its_tables_and_what_else_it_holds_is_named(tmp_path):
    for name in ("wt/1.csv", "wt/2.TXT", "ko/1.csv", "wt/.hidden.csv", "wt/movie.tif"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("track,time,value\n1,0,2\n1,1,0\n")
    tracks = ts.read_tracks([tmp_path / "wt", tmp_path / "ko"], condition="@folder", group="@file")
    assert tracks.samples["condition"].tolist() == ["wt"] * 4 + ["ko"] * 2
    assert tracks.samples["group"].nunique() == tracks.samples["track"].nunique() == 3
    assert [warning for warning in tracks.warnings if "not read: 'movie.tif'." in warning]
    with pytest.raises(ts.InputError, match=r"It holds 'ko/', 'wt/'. Name the files"):
        ts.read_tracks(tmp_path)
    with pytest.raises(ts.InputError, match="given twice"):
        ts.read_tracks([tmp_path / "wt", tmp_path / "wt/1.csv"])


def test_a_filter_need_match_in_only_one_of_several_files(tmp_path):
    for well in "ab":
        (tmp_path / f"{well}.csv").write_text(
            f"well,track,time,value\n{well},1,0,2\n{well},1,1,0\n"
        )
    assert set(ts.read_tracks(tmp_path, where="well=b").samples["track"]) == {"b.csv/1"}


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize("where", ["ok=True", "ok=true", "day=2024-01-02", "dose=2"])
def test_a_value_is_spelt_alike_for_every_kind_of_file(tmp_path, suffix, where):
    table = pd.DataFrame({"track": [1, 2], "time": 0, "value": [3, 4], "ok": [False, True]})
    table = table.assign(day=pd.to_datetime(["2024-01-01", "2024-01-02"]), dose=[0.5, 2.0])
    getattr(table, f"to_{suffix}")(path := tmp_path / "a", index=False)
    assert ts.read_tracks(path, where=where).samples["value"].tolist() == [4]


def test_folders_of_one_name_are_one_condition_and_a_stray_file_names_the_cure(tmp_path):
    for name in ("day1/wt", "day1/ko", "day2/wt"):
        (tmp_path / name).mkdir(parents=True)
        (tmp_path / name / "a.csv").write_text("track,time,value\n1,0,2\n")

    def conditions(pattern):
        return set(ts.read_tracks(tmp_path.glob(pattern), condition="@folder").samples["condition"])

    assert conditions("*/*") == {"wt", "ko"} and len(conditions("*/wt")) == 2
    (tmp_path / "day1/ko/notes.txt").write_text("Filmed on Monday\n")
    with pytest.raises(ts.InputError, match=r"notes\.txt.* move it out of the folder"):
        conditions("*/*")


WELLS = "time,A,B,C\n" + wide_rows()


def test_a_rule_on_a_wide_tables_track_takes_nothing_from_the_others(read):
    tracks = read(WELLS, wide=True, where=["A<9", "B<7"])
    assert tracks.samples["track"].value_counts().to_dict() == {"A": 4, "B": 3, "C": 6}
    assert (tracks.left_out["filtered_rows"], tracks.left_out["filtered_tracks"]) == (2, 0)


@pytest.mark.parametrize("rule", ["time>3", "*>8"])
def test_a_track_that_a_rule_takes_from_a_wide_table_is_counted(read, rule):
    tracks = read(WELLS, wide=True, where=rule)
    assert set(tracks.samples["track"]) == {"A", "C"}
    assert tracks.left_out["filtered_tracks"] == 1
    assert any("1 whole track" in warning for warning in tracks.warnings)


@pytest.mark.parametrize("form", ["{}:00:00", "{}:00", "2024-03-1{}", "1{}.03.2024"])
def test_a_limit_may_be_a_time(read, refusal, form):
    content = "time,A,B,C\n" + wide_rows([form.format(n) for n in range(3, 9)])
    assert len(read(content, wide=True, where=f"time<{form.format(6)}").samples) == 9
    assert "write the limit in `where` as they are" in refusal(content, wide=True, where="time<6")


@pytest.mark.parametrize(
    ("labels", "kept"),
    [(["Temp (C)", "note"], 2), (["OD C", "OD h"], 3), (["C quality", "note"], 3)],
)
def test_a_track_owns_no_column_whose_name_holds_its_own_by_chance(read, labels, kept):
    content = f"Time (h),C,h,{','.join(labels)}\n0,4,5,0,0\n1,0,0,1,1\n"
    options = {"wide": True, "columns": ["C", "h"]}
    assert len(read(content, **options, where=f"{labels[0]}>0").samples) == kept
    assert len(read(content, **options, where="Time (h)>0").samples) == 2
