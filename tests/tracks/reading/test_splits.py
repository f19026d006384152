"""An id that has two samples at one time, and a table that has no ids."""

import pandas as pd
import pytest
import trackers
from tables import BASE, long_table

import targetstate as ts


def test_a_split_after_the_arrival_is_counted_and_changes_nothing(read, is_base):
    tracks = read(long_table() + "1,4,0.5\n1,4,0.7\n1,5,0.4\n")
    assert is_base(tracks)
    assert tracks.left_out["after_split"] == 3


def test_a_split_before_the_arrival_is_refused_as_one_and_its_cure_works(read):
    tracks = read(long_table() + "2,3,6\n2,4,7\n")
    with pytest.raises(ts.InputError, match=r"line 17: track '2'.*splits.*end_at_split=True"):
        ts.align(tracks)
    counts = ts.align(tracks, end_at_split=True).counts
    assert (counts["aligned"], counts["never_arrived"]) == (2, 1)


def test_tracks_can_be_aligned_on_their_splits(read):
    tracks = read(long_table() + "2,3,6\n2,4,7\n")
    samples = ts.align(tracks, end_at_split=True, end_at_last=True).samples
    assert samples["distance"][samples["track"] == "2"].tolist() == [3, 2, 0]


def test_ids_that_are_two_from_their_start_are_no_split(refusal):
    assert "If ids repeat between experiments" in refusal(long_table() + "1,0,5\n1,1,4\n")


SLEAP = {"time": "frame_idx", "value": "nose.x"}


def test_a_file_whose_ids_are_all_blank_is_one_track(write):
    files = [write(trackers.sleap(track, name=""), f"{track}.csv") for track in BASE]
    samples = ts.read_tracks(files, **SLEAP).samples
    assert samples["track"].value_counts().to_dict() == {"0.csv": 5, "1.csv": 4, "2.csv": 6}


def test_several_objects_without_ids_must_be_tracked_first(refusal):
    assert "link them into tracks" in refusal(trackers.sleap("01", name=""), **SLEAP)


def test_ids_that_a_spreadsheet_has_cut_short_are_no_split(refusal):
    assert "cut the ids short" in refusal("track,time,value\n1E+09,0,4\n1E+09,1,3\n1E+09,1,5\n")


def test_a_clock_that_is_put_back_is_no_split(refusal):
    times = pd.date_range("2024-10-27", periods=6, freq="h", tz="Europe/Berlin").tz_localize(None)
    rows = [f"{track},{time},{9 - n}\n" for track in "ab" for n, time in enumerate(times)]
    assert "clock is put back" in refusal("track,time,value\n" + "".join(rows))


def test_a_blank_column_among_those_of_the_ids_is_passed_over(read, is_base):
    content = "well," + long_table().strip().replace("\n", "\n,")
    assert is_base(read(content, track=["well", "track"]))
