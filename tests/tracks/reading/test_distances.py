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
    assert "at D / (2 r)" in tracks.warnings[0]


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


def test_a_value_that_a_transform_cannot_take_is_named_with_its_line(tmp_path):
    (path := tmp_path / "a.csv").write_text("track,time,value\n1,0,4\n1,1,0\n1,2,2\n1,3,-1\n")
    with pytest.raises(
        ts.InputError, match=r"line 3: track '1' has the value 0.* 2 samples.*value>0"
    ):
        ts.read_tracks(path, transform="log")
    with pytest.raises(ts.InputError, match=r"line 5.* -1.* from 0 up"):
        ts.read_tracks(path, transform="sqrt")
    assert len(ts.read_tracks(path, transform="log", where="value>0").samples) == 2


def test_a_lost_objects_code_among_the_coordinates_is_named():
    table = PLANE.assign(x=[4, -999, 1], y=[6, -999, 2])
    assert "missing='-999'" in ts.read_tracks(table, **XY, target_point=(1, 2)).warnings[0]
    assert len(ts.read_tracks(table, **XY, target_point=(1, 2), missing=-999).samples) == 2


def test_a_logarithm_needs_a_target_above_zero():
    tracks = ts.read_tracks(SIZES, transform="log")
    with pytest.raises(ts.InputError, match=r"cannot take 0. Set `target`"):
        ts.align(tracks)
    with pytest.raises(ts.InputError, match=r"\(value 1\)"):
        ts.align(tracks, target=0.5)
    assert ts.align(tracks, end_at_last=True).samples["distance"].iloc[0] == pytest.approx(
        np.log(64)
    )


def test_filler_is_judged_on_the_values_as_they_were_written():
    random = np.random.default_rng(1)
    values = (30 + np.cumsum(random.normal(0, 1, (40, 40)), axis=0)).round(3)
    values[10:15] = np.linspace(values[9], values[15], 7)[1:-1].round(3)
    table = pd.DataFrame(values)
    counts = [
        ts.align(
            ts.read_tracks(table, wide=True, frame_interval=1, transform=name),
            end_at_last=True,
            drop_interpolated=True,
        ).left_out["interpolated"]
        for name in (None, "log", "cbrt")
    ]
    assert counts[0] >= 200 and len(set(counts)) == 1
