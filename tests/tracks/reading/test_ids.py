import pytest
from tables import long_rows, long_table


@pytest.mark.parametrize("spelling", ["-1", "-1.0", "-1.000e+00", "−1", '"-1,0"', "\xa0-1"])
def test_an_id_of_minus_one_is_warned_of_and_matched_by_value(read, is_base, spelling):
    content = long_table() + f"{spelling},0,50\n{spelling},2,30\n{spelling},3,0\n"
    assert "missing='-1'" in read(content).warnings[0]
    tracks = read(content, missing=-1)
    assert is_base(tracks)
    assert tracks.left_out["no_track"] == 3


def test_spots_of_no_track_that_share_a_time_name_the_cure(refusal):
    assert "missing='-1'" in refusal(long_table() + "-1,0,50\n-1,0,30\n")


def test_missing_is_not_advised_where_it_would_take_values_too(read):
    [warning] = read("track,time,value\n1,0,2\n1,1,-1\n-1,0,5\n").warnings
    assert "'-1' was taken as a name" in warning
    assert "missing=" not in warning


def test_ids_that_count_through_negative_numbers_are_names(read):
    assert not read("track,time,value\n-2,0,2\n-1,0,5\n0,0,5\n").warnings


@pytest.mark.parametrize(
    ("spelling", "other"),
    [
        ("1", "1.0"),
        ("1", "1.000e+00"),
        ("7", "007"),
        ("cell 1", "cell  1"),
        ("cell1", "cell1\u200b"),
        ("a-1", "a−1"),
        ("A1", "a1"),
        ("A1", "A01"),
        ("cell_1", "cell 1"),
    ],
)
@pytest.mark.parametrize("options", [{}, {"track": ["well", "track"]}, {"frame_interval": 1}])
def test_a_track_that_is_split_by_spelling_is_warned_of(read, spelling, other, options):
    content = (
        f"well,track,time,value\nw,{spelling},0,4\nw,{spelling},1,3\nw,{other},2,1\nw,{other},3,0\n"
    )
    tracks = read(content, **options)
    assert tracks.samples["track"].nunique() == 2
    [warning] = [text for text in tracks.warnings if "differ only in spelling" in text]
    assert repr(other)[1:-1] in warning


@pytest.mark.parametrize(
    "content",
    [
        "track,time,value\n1.1,0,4\n1.10,0,3\n",
        "track,time,value\n9007199254740992,0,4\n9007199254740993,1,3\n",
        "track,time,value\nc1_11,0,4\nc11_1,1,3\nc10,0,1\nc100,1,1\n",
        "track,time,value\n" + long_rows(),
    ],
)
def test_ids_that_are_surely_different_are_not(read, content):
    assert not read(content).warnings


def test_a_group_that_is_split_by_spelling_is_warned_of(read):
    [warning] = read("track,time,value,dish\na,0,1,1\nb,0,1,1.0\n", group="dish").warnings
    assert "groups '1', '1.0' differ only in spelling" in warning


def test_a_space_that_does_not_break_is_a_space(rows):
    assert rows("track,time,value\ncell\xa0A,0,4\ncell A,1,0\n") == [
        ("cell A", 0, 4),
        ("cell A", 1, 0),
    ]
