"""Names that join header rows, and names with a `*`."""

import numpy as np
import pytest
import trackers
from tables import BASE, long_table, wide_rows

import targetstate as ts

ANIMALS = {"time": "coords", "position": ["*/head/x", "*/head/y"], "target_point": (100, 80)}
SHEETS = {"track": "@file", "time": "Trial time", "position": ["X center", "Y center"]}


def distances(tracks):
    """Those of `tables.BASE`, if all is right."""
    samples = ts.align(tracks, target=2).samples
    by_track = samples["distance"].clip(0).round(6).groupby(samples["track"], observed=True)
    return by_track.apply(list).to_dict()


def test_a_star_makes_a_track_of_each_animal(read):
    found = distances(read(trackers.deeplabcut(), **ANIMALS))
    assert found == {f"fish{track}": values for track, values in BASE.items()}


def test_a_slash_joins_the_last_header_rows(write):
    files = [write(trackers.deeplabcut(track), f"{track}.csv") for track in BASE]
    tracks = ts.read_tracks(files, **ANIMALS | {"position": ["head/x", "head/y"]}, track="@file")
    assert list(distances(tracks).values()) == list(BASE.values())


def test_a_name_of_several_columns_is_refused_with_names_that_work(read, refusal):
    content, options = trackers.deeplabcut("0"), {"time": "coords", "track": "@file"}
    assert "value='head/x' or value='tail/x'" in refusal(content, value="x", **options)
    assert set(read(content, value="tail/x", **options).samples["value"]) == {1}


@pytest.mark.parametrize("animal", ["*", "fish*"])
@pytest.mark.parametrize("judged", ["*", "fish*", "fish1"])
def test_each_animal_is_judged_by_its_own_column(read, animal, judged):
    content = trackers.deeplabcut().replace("93.6,84.8,0.99", "93.6,84.8,0.3")
    options = ANIMALS | {"position": [f"{animal}/head/x", f"{animal}/head/y"]}
    tracks = read(content, **options, where=f"{judged}/head/likelihood>0.9")
    assert list(distances(tracks).values()) == [BASE["0"], [8, 3, 0], BASE["2"]]
    assert tracks.left_out["filtered_rows"] == (3 if judged == "fish1" else 4)


def test_a_rule_whose_track_is_unclear_is_refused(refusal):
    content = "time,a 1,a 2,ratio 1 to 2\n0,4,5,1\n1,2,3,1\n"
    assert "goes with '1', '2'" in refusal(content, value="a *", where="ratio 1 to 2>0")


def test_a_match_without_a_sample_is_counted(read):
    tracks = read("time,area 1,area 2\n0,4,\n1,0,\n", value="area *")
    assert ts.align(tracks).counts["never_arrived"] == 1


def test_a_partner_may_be_shared_by_all_animals(read):
    options = ANIMALS | {"target_point": None, "partner": ["fish0/tail/x", "fish0/tail/y"]}
    samples = read(trackers.deeplabcut(), **options).samples
    assert samples["value"][0] == pytest.approx(
        np.hypot(*np.subtract(trackers.SPOTS[0][2:], (1, 2)))
    )


def test_stars_must_match_alike_in_every_name(refusal):
    content = "time,a x,a y,b x\n0,1,2,3\n1,2,3,4\n"
    message = refusal(content, position=["* x", "* y"], target_point=(0, 0))
    assert "'* y' fits no column for 'b'" in message


def test_a_star_in_the_value_passes_over_other_columns(read, is_base):
    content = "time,area A,area B,area C,heat\n" + wide_rows(form="{time},{values},37")
    assert is_base(tracks := read(content, value="area *"))
    assert list(tracks.samples["track"].unique()) == ["A", "B", "C"]


def test_a_star_that_is_written_in_the_header_stays_a_star(read, is_base):
    assert is_base(read(long_table().replace("value", "w*h"), value="w*h"))


def test_a_star_chooses_sheets(tmp_path):
    trackers.ethovision(path := tmp_path / "trial.xlsx")
    tracks = ts.read_tracks(path, sheet="Track*", target_point=(100, 80), **SHEETS)
    assert list(distances(tracks).values()) == list(BASE.values())
    with pytest.raises(ts.InputError, match=r"no sheet 'Trial\*'.*'Hardware-Arena 1'"):
        ts.read_tracks(path, sheet="Trial*", target_point=(100, 80), **SHEETS)


def test_a_workbook_among_several_is_one_condition_whatever_its_sheets(tmp_path):
    for name in ("drug", "saline"):
        trackers.ethovision(tmp_path / f"{name}.xlsx")
    options = SHEETS | {"sheet": "Track*", "target_point": (100, 80), "condition": "@file"}
    assert set(ts.read_tracks(tmp_path, **options).samples["condition"]) == {
        "drug.xlsx",
        "saline.xlsx",
    }


def test_two_columns_of_one_name_are_one_if_they_are_copies(read, refusal):
    table, options = trackers.trackpy(), {"track": "particle", "time": "frame", "value": "x"}
    assert read(table.to_csv(), **options).samples.equals(ts.read_tracks(table, **options).samples)
    assert "2 columns fit the name 'frame'" in refusal(table.assign(frame=1).to_csv(), **options)


def test_the_matches_of_each_condition_are_tracks_of_their_own(read):
    content = "time,area 1,area 2,dish\n0,4,5,wt\n1,0,0,wt\n0,3,6,ko\n1,0,0,ko\n"
    assert read(content, value="area *", condition="dish").samples["track"].nunique() == 4
