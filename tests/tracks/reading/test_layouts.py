import pytest

SAMPLES = [("a", 0, 4), ("a", 0.5, 0), ("b", 0, 3), ("b", 0.5, 2), ("b", 1, 0)]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("time,a,b\n0,4,3\n0.5,0,2\n1,,0\n", {}),
        ("Title\nTime (s),a,b\n,µm,µm\n0,4,3\n0.5,0,2\n1,NA,0\n", {}),
        ("time,b,a\n0,3,4\n0.5,2,0\n1,0\n", {}),
        (",a,b\n0,4,3\n0.5,0,2\n1,,0\n", {"time": "@1"}),
        ("frame,a,b\n0,4,3\n1,0,2\n2,,0\n", {"time": "frame", "frame_interval": 0.5}),
        ("a,b\n4,3\n0,2\n,0\n", {"frame_interval": 0.5}),
        ("time,a,b\n0,4,3\n0.5,0,2\n,,0\n", {"frame_interval": 0.5}),
        ("time,note,a,b,sum\n0,x,4,3,7\n0.5,y,0,2,2\n1,z,,0,0\n", {"columns": ["a", "B"]}),
        ("time,note,a,b,sum\n0,x,4,3,7\n0.5,y,0,2,2\n1,z,,0,0\n", {"columns": "a:b"}),
        ("time,note,a,b,sum\n0,x,4,3,7\n0.5,y,0,2,2\n1,z,,0,0\n", {"columns": "@3:@4"}),
        ("time,note,a,b,sum\n0,x,4,3,7\n0.5,y,0,2,2\n1,z,,0,0\n", {"columns": "?"}),
        ("a,,,b,\nArea,time,,Area,time\n4,0,,3,0\n0,0.5,,2,0.5\n,,,0,1\n", {}),
        ("time,b,time,a\n0,3,0,4\n0.5,2,0.5,0\n1,0,,\n", {}),
        ("id,0,0.5,1\na,4,0,\nb,3,2,0\n", {"track": "id"}),
        (
            "id,sex,t0,t1,t2\na,f,4,0,\nb,m,3,2,0\n",
            {"track": "id", "columns": "t*", "frame_interval": 0.5},
        ),
    ],
)
def test_wide_tables_give_the_samples_of_the_long_one(rows, content, options):
    assert rows(content, wide=True, **options) == SAMPLES


def test_a_long_table_without_times_counts_each_tracks_rows(rows):
    assert rows("track,value\na,4\nb,3\nb,2\na,0\nb,0\n", frame_interval=0.5) == SAMPLES


def test_a_blank_cell_is_a_skipped_frame_even_if_it_is_the_only_one_picked(rows):
    found = rows("month,a\n1,4\n2,\n3,0\n", wide=True, columns="a", frame_interval=1)
    assert found == [("a", 0, 4), ("a", 2, 0)]


def test_an_empty_row_is_no_frame_and_the_user_is_told(read):
    tracks = read("a,b\n4,3\n\n2,2\nNA,NA\n0,0\n", wide=True, frame_interval=1)
    assert list(tracks.samples["time"][:3]) == [0, 1, 3]
    assert "line 3: 1 empty row did not count" in tracks.warnings[0]


NESTED = ",Day 1,,Day 2,\n,cell 1,cell 2,cell 1,cell 2\ntime,area,area,area,area\n0,1,2,3,4\n"


def test_labels_that_repeat_take_the_header_rows_above(read):
    tracks = read(NESTED, wide=True, group=1)
    assert list(tracks.samples["track"]) == [f"Day {d}/cell {c}" for d in (1, 2) for c in (1, 2)]
    assert list(tracks.samples["group"]) == ["Day 1", "Day 1", "Day 2", "Day 2"]
    assert tracks.value_label == "area"


def test_a_label_above_picks_all_its_columns(rows):
    assert rows(NESTED, wide=True, columns="Day 2") == [("cell 1", 0, 3), ("cell 2", 0, 4)]


def test_columns_of_one_label_stay_separate_tracks(rows):
    assert rows("time,x,x,y\n0,1,2,3\n", wide=True) == [("y", 0, 3), ("x @2", 0, 1), ("x @3", 0, 2)]


def test_doubtful_columns_are_pointed_out(read):
    warnings = " ".join(read(",time,a,Mean,Mean1,b\n1,0,4,4,4,\n", wide=True).warnings)
    assert "without a label were left out: '@1'" in warnings
    assert "'Mean' counted among the samples" in warnings
    assert "1 track had no sample" in warnings


def test_samples_without_a_time_are_counted(read):
    tracks = read("time,a,b\n0,4,3\n0.5,0,2\n,,0\n", wide=True)
    assert (tracks.left_out["no_time"], tracks.left_out["no_value"]) == (1, 0)
    assert "line 4. If rows are evenly spaced, `frame_interval`" in tracks.warnings[0]


def test_a_pattern_that_picks_nothing_lists_the_columns(refusal):
    assert "'time', 'a'" in refusal("time,a\n0,1\n", wide=True, columns="cell*")


def test_ids_of_several_columns_cannot_collide(rows):
    content = "well,cell,time,value\na/b,c,0,1\na,b/c,0,2\n1,11,0,3\n11,1,0,4\n"
    ids = [id_ for id_, *_ in rows(content, track=["well", "cell"])]
    assert ids == ["1/11", "11/1", "a/b\\/c", "a\\/b/c"]


def test_an_id_written_once_is_filled_down_on_request(read, rows):
    content = "track,time,value\na,0,4\n,0.5,0\nb,0,3\n,0.5,2\n,1,0\n"
    assert "3 samples without a track" in read(content).warnings[0]
    assert rows(content, fill_down=True) == SAMPLES


@pytest.mark.parametrize("id_", ["NA", "None", "Total", "-1"])
def test_an_id_that_may_be_no_track_is_kept_and_pointed_out(read, rows, id_):
    content = f"track,time,value\n{id_},1,2\na,0,4\n"
    assert f"missing='{id_}'" in read(content).warnings[0]
    assert len(rows(content)) == 2
    assert rows(content, missing=id_) == [("a", 0, 4)]


@pytest.mark.parametrize(
    ("body", "options", "message"),
    [
        (
            "7,3.5,1,x,0\n8,3.5,1,x,0\n7,3.5,2,y,0",
            {},
            "line 4: track '7' has two samples at time 3.5",
        ),
        ("7,0.3,1,x,0\n7,0.30000000000000004,2,y,0", {}, "add a second `track` column"),
        ("7,0,1,x,0\n7,1,2,y,0", {"group": "well"}, "line 3: track '7' changes its group"),
        ("7,0,1,,0", {"group": "well"}, "line 2: track '7' has no group"),
        ("7,0,1,x,", {"target_column": "goal"}, "line 2: track '7' has no target"),
        ("7,0,NA,x,0", {}, "No row has a track, a time and a value"),
        (
            ",0,1,x,0\n7,1,1,,0",
            {"track": ["track", "well"]},
            "No row has a track, a time and a value",
        ),
        ("7,0,1,x,0", {"value": "time"}, "different columns"),
        ("7,0,1,x,0", {"columns": "a"}, "Add wide=True"),
        ("7,0,1,x,0", {"frame_interval": 0}, "above 0"),
        ("7,0,1,x,0", {"encoding": "rot13"}, "not a text encoding"),
    ],
)
def test_what_is_ambiguous_is_refused(refusal, body, options, message):
    assert message in refusal("track,time,value,well,goal\n" + body, **options)


def test_the_times_of_tracks_in_rows_may_stand_in_a_second_header_row(read, is_base):
    content = "Well" + ",Raw Data" * 6 + "\n" + "".join(f",{n} h 30 min" for n in range(6)) + "\n"
    content += "A1,9,7,4,2,0,\nA2,8,6,3,0,,\nA3,10,9,7,5,4,0\n"
    assert is_base(read(content, wide=True, track="Well"), 3600)


def test_reads_in_the_shape_of_a_plate_are_refused(refusal):
    content = "Time,1,2\n" + "".join(f"{n}:00,0.{n}1,0.{n}2\n,0.{n}3,0.{n}5\n" for n in range(4))
    assert "one row for each time" in refusal(content, wide=True)


def test_rows_that_are_one_cell_each_are_refused(refusal):
    assert "all its columns in one cell" in refusal('"track,time,value"\n"a,0,4"\n"a,1,0"\n')
