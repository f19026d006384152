"""Reading conditions, taking aligned tracks apart by them, and what became of each track."""

import numpy as np
import pandas as pd
import pytest

import targetstate as ts
from targetstate.tracks.alignment.conditions import by_condition

VALUES = {("wt", 1): [4, 2, 0], ("wt", 2): [3, 4, 5], ("ko", 1): [0, 1], ("ko", 2): [6, -1, 2]}
TABLE = pd.DataFrame(
    [(*key, 10 + 2 * n, x) for key, values in VALUES.items() for n, x in enumerate(values)],
    columns=["genotype", "track", "time", "value"],
)


def aligned(table=TABLE, **options):
    return ts.align(ts.read_tracks(table, condition="genotype"), **options)


def test_an_id_holds_within_its_condition():
    found = aligned()
    assert set(found.samples["track"]) == {"wt/1", "ko/2"}
    assert "Ids repeat between conditions" in found.warnings[0]
    unique = aligned(TABLE.assign(track=TABLE["genotype"] + TABLE["track"].astype(str)))
    assert set(unique.samples["track"]) == {"wt1", "ko2"}


def test_a_track_that_changes_its_condition_is_split_only_on_request():
    table = TABLE[:3].assign(genotype=["before", "after", "after"])
    with pytest.raises(ts.InputError, match=r"changes its condition.* tracks are to be split"):
        aligned(table)
    tracks = ts.read_tracks(table, track=["track", "genotype"], condition="genotype")
    assert set(tracks.samples["track"]) == {"1/before", "1/after"}


def test_frames_are_counted_within_a_condition():
    mixed = TABLE.sort_values("time", kind="stable").drop(columns="time")
    tracks = ts.read_tracks(mixed, condition="genotype", frame_interval=1)
    assert tracks.samples["time"].max() == 2


def test_each_condition_is_what_its_rows_alone_would_give():
    parts, notes = by_condition(aligned(), None)
    assert list(parts) == ["ko", "wt"] and not notes
    for name, part in parts.items():
        alone = ts.align(TABLE[TABLE["genotype"] == name])
        assert (part.counts, part.checksum) == (alone.counts, alone.checksum)
        assert part.samples["distance"].tolist() == alone.samples["distance"].tolist()
        for key in ("track", "time", "value", "group", "outcome_row"):
            assert np.array_equal(getattr(part.forward, key), getattr(alone.forward, key))


def test_every_track_has_its_outcome_and_lifetime():
    lost = pd.DataFrame({"genotype": ["wt"], "track": 3, "time": 0, "value": np.nan})
    table = ts.analyze(aligned(pd.concat([TABLE, lost]))).tracks.set_index("track")
    assert table["outcome"].to_dict() == {
        "wt/1": "arrived",
        "wt/2": "never_arrived",
        "wt/3": "never_arrived",
        "ko/1": "started_at_target",
        "ko/2": "arrived",
    }
    assert table["lifetime"].dropna().to_dict() == {"wt/1": 4, "ko/2": 2}
    assert table.loc["wt/2", ["duration", "samples", "start_time", "start_distance"]].tolist() == [
        4,
        3,
        10,
        3,
    ]
    assert table["noise_factor"].isna().all() and not table["steps"].any()


def test_each_approach_of_a_series_has_an_outcome():
    series = pd.DataFrame({"track": "a", "time": range(6), "value": [2, 0, 1, 3, 0, 1]})
    found = ts.align(series, every_arrival=True)
    assert found.outcomes["track"].tolist() == ["a#1", "a#2", "a#3"]
    assert found.outcomes["lifetime"].tolist()[:2] == [1, 2]
    assert found.samples["track"].unique().tolist() == ["a#1", "a#2"]


def test_a_column_named_condition_is_compared_only_on_request():
    table = aligned().samples
    assert ts.analyze(table).comparison is None
    assert ts.analyze(table, condition="condition").comparison.conditions == ("ko", "wt")
    assert "condition" not in ts.align(TABLE[:6].assign(condition="x")).samples


def test_edited_conditions_are_used_and_the_loss_is_stated():
    found = aligned()
    found.samples["condition"] = found.samples["condition"].cat.rename_categories(str.upper)
    parts, notes = by_condition(found, None)
    assert list(parts) == ["KO", "WT"] and "lack 1 track that never arrived" in notes[0]


def test_conditions_are_sorted_as_a_reader_would():
    table = pd.DataFrame({"track": range(4), "dose": ["10 uM", "2 uM", "0.5 uM", "DMSO"]})
    assert list(by_condition(table, "dose")[0]) == ["0.5 uM", "2 uM", "10 uM", "DMSO"]


def test_a_wide_table_has_its_conditions_in_a_header_line(tmp_path):
    (path := tmp_path / "a.csv").write_text(",wt,,ko\ntime,a,b,c\n0,3,4,5\n1,0,0,0\n")
    tracks = ts.read_tracks(path, wide=True, condition="1")
    assert tracks.samples["condition"].tolist() == ["wt"] * 4 + ["ko"] * 2


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: aligned(TABLE.assign(genotype=[None] + ["wt"] * 10)), "has no condition there"),
        (lambda: ts.analyze(aligned(TABLE[:6])), "finds only 'wt'"),
        (lambda: ts.analyze(aligned(), control="WT"), "is no condition. Choose from 'ko', 'wt'"),
        (lambda: ts.analyze(ts.align(TABLE[:6]), control="wt"), "Name them with `condition`"),
        (lambda: ts.analyze(ts.align(TABLE[:6]), condition="genotype"), "Name it when you read"),
        (lambda: ts.analyze(aligned().samples, condition="tau"), "does not have one tau"),
        (lambda: ts.read_tracks(TABLE, condition="genotype", group="genotype"), "single unit"),
        (lambda: ts.read_tracks(TABLE, condition="@folder"), "lies in no @folder"),
        (lambda: by_condition(pd.DataFrame({"track": range(25)}), "track"), "takes up to 24"),
    ],
)
def test_conditions_that_cannot_be_compared_are_refused(attempt, message):
    with pytest.raises(ts.InputError, match=message):
        attempt()
