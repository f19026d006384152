"""From coordinates to a distance, and from a value to its logarithm or root."""

import numpy as np
import pandas as pd
import pytest

import targetstate as ts

XY = {"position": ["x", "y"]}
PLANE = pd.DataFrame({"track": "a", "time": [0, 1, 2], "x": [4, 4, 1], "y": [6, 2, 2.5]})
SIZES = pd.DataFrame({"track": "a", "time": [0, 1, 2], "value": [64.0, 8, 1]})


@pytest.mark.parametrize("point", [(1, 2), "1,2", "(1, 2)", np.array([1.0, 2.0])])
def test_the_value_is_the_distance_to_a_point(point):
    tracks = ts.read_tracks(PLANE, **XY, target_point=point)
    assert tracks.samples["value"].tolist() == [5, 3, 0.5] and tracks.value_label == "distance"
    assert ts.align(tracks, target=1).samples["distance"].tolist() == [4, 2, -0.5]


def test_the_distance_to_a_partner_is_the_same_in_any_moving_and_turned_frame():
    random = np.random.default_rng(0)
    own, other, drift = random.normal(size=(3, 50, 3))
    turn = np.linalg.qr(random.normal(size=(3, 3)))[0]
    table = pd.DataFrame(
        np.hstack([(own + drift) @ turn, (other + drift) @ turn]), columns=[*"xyzuvw"]
    )
    table.loc[7, "w"] = np.nan
    table = table.assign(track=1, time=range(50))
    tracks = ts.read_tracks(table, position=[*"xyz"], partner=[*"uvw"])
    expected = np.delete(np.linalg.norm(own - other, axis=1), 7)
    assert tracks.samples["value"].to_numpy() == pytest.approx(expected)
    assert tracks.left_out["no_value"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (XY, "needs either `target_point` or `partner`"),
        (XY | {"target_point": (1, 2), "partner": ["u", "v"]}, "needs either"),
        (XY | {"target_point": (1, 2, 3)}, "2 coordinates, and `target_point` has 3"),
        (XY | {"target_point": "1;2"}, "commas between them"),
        (XY | {"target_point": (1, np.inf)}, "commas between them"),
        (XY | {"target_point": 3}, "commas between them"),
        (XY | {"target_point": (1, 2), "value": "x"}, "cannot go with `value`"),
        (XY | {"target_point": (1, 2), "wide": True}, "cannot go with a wide table"),
        (XY | {"partner": ["x", "y"]}, "must name different columns"),
        ({"position": "x", "target_point": [1]}, "For one coordinate, use `value`"),
        ({"target_point": (1, 2)}, "needs the track's own coordinates"),
        ({"position": ["x", "z"], "target_point": (1, 2)}, "has no column 'z'"),
        ({}, r"For a distance, use position=\['x', 'y'\]"),
    ],
)
def test_coordinates_that_do_not_suit_are_refused(options, message):
    with pytest.raises(ts.InputError, match=message):
        ts.read_tracks(PLANE, **options)


@pytest.mark.parametrize("name", ["log", "sqrt", "cbrt"])
def test_a_transform_applies_to_the_value_and_to_any_target(name):
    function = getattr(np, name)
    expected = function([64, 8, 1]) - function(2)
    tracks = ts.read_tracks(SIZES, transform=name)
    in_column = ts.read_tracks(SIZES.assign(end=2), transform=name, target_column="end")
    for aligned in (ts.align(tracks, target=2), ts.align(in_column)):
        assert aligned.samples["distance"].to_numpy() == pytest.approx(expected)
    assert tracks.value_label == f"{name}(value)"
    # A value that equals the target has arrived on every scale.
    assert ts.align(tracks, target=8).samples["distance"].iloc[-1] == 0


def well(reads, transform="log"):
    table = pd.DataFrame({"track": "a", "time": range(len(reads)), "value": reads})
    return ts.read_tracks(table, transform=transform)


@pytest.mark.parametrize(("transform", "count"), [("log", 2), ("sqrt", 1)])
def test_a_few_values_that_a_transform_cannot_take_are_left_out_and_counted(transform, count):
    tracks = well([-0.002, 0.004, 0, 0.05, 0.1, 0.2, 0.4], transform)
    assert tracks.left_out["untransformable"] == count
    assert "The first is -0.002, of track 'a' on line 1" in tracks.warnings[0]
    assert len(ts.align(tracks, target=0.4).samples) == 7 - count


def test_such_a_value_is_refused_if_it_could_be_the_arrival_and_each_cure_works():
    reads = [900, 650, 380, 140, 0, 0]
    with pytest.raises(ts.InputError, match=r"value 0 on line 5.*the arrival.*cbrt.*drop_jumps"):
        ts.align(well(reads), target=100)
    assert ts.align(well([*reads[:4], 1, 1]), target=100).counts["aligned"] == 1
    assert ts.align(well(reads, "cbrt"), target=100).counts["aligned"] == 1
    lost = ts.align(well(reads), target=100, drop_jumps=True, need_arrival=False)
    assert lost.counts["never_arrived"] == 1
    # After an arrival it is no matter.
    assert ts.align(well(reads), target=200).counts["aligned"] == 1


def test_many_such_values_are_refused():
    with pytest.raises(ts.InputError, match="too many to leave out"):
        well([-1, 1, -2, 2, -3, 3, 4])


def test_a_logarithm_needs_a_target_above_zero():
    tracks = ts.read_tracks(SIZES, transform="log")
    with pytest.raises(ts.InputError, match=r"cannot take 0. Set `target`"):
        ts.align(tracks)
    with pytest.raises(ts.InputError, match=r"\(value 1\)"):
        ts.align(tracks, target=0.5)
    assert ts.align(tracks, end_at_last=True).samples["distance"].iloc[0] == pytest.approx(
        np.log(64)
    )
