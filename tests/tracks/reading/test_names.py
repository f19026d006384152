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


def test_each_animal_is_judged_by_its_own_column(read):
    content = trackers.deeplabcut().replace("93.6,84.8,0.99", "93.6,84.8,0.3")
    tracks = read(content, **ANIMALS, where="*/head/likelihood>0.9")
    assert distances(tracks) == {"fish0": BASE["0"], "fish1": [8, 3, 0], "fish2": BASE["2"]}
    assert tracks.left_out["filtered_rows"] == 4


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


def test_two_columns_of_one_name_are_one_if_they_are_copies(read, refusal):
    table, options = trackers.trackpy(), {"track": "particle", "time": "frame", "value": "x"}
    assert read(table.to_csv(), **options).samples.equals(ts.read_tracks(table, **options).samples)
    assert "2 columns fit the name 'frame'" in refusal(table.assign(frame=1).to_csv(), **options)
