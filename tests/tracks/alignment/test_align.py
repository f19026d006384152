import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import targetstate as ts
from targetstate.tracks.simulated import align_on_grid
from targetstate.tracks.types import Simulation


def tracks(**series):
    """Each track is a list of values at times 0, 1, ..., or a dict of values by time."""
    rows = [
        (name, time, value)
        for name, values in series.items()
        for time, value in (values.items() if isinstance(values, dict) else enumerate(values))
    ]
    return pd.DataFrame(rows, columns=["track", "time", "value"])


def distances(aligned):
    by_track = aligned.samples.groupby("track", observed=True)
    return {name: dict(zip(g["tau"], g["distance"], strict=True)) for name, g in by_track}


def warned(aligned, words):
    return any(words in warning for warning in aligned.warnings)


def test_a_padded_track_ends_at_its_first_zero():
    aligned = ts.align(tracks(a=[4, 2, 0, 0, 0]))
    assert distances(aligned) == {"a": {2: 4, 1: 2, 0: 0}}
    assert aligned.left_out["outside_approach"] == 2
    assert not warned(aligned, "left the target")


def test_a_skipped_frame_is_missing():
    aligned = ts.align(tracks(a={0: 5, 1: 4, 3: 1, 4: 0}))
    assert distances(aligned) == {"a": {4: 5, 3: 4, 1: 1, 0: 0}}
    assert list(ts.moments(aligned)["tau"]) == [1, 3, 4]
    assert not warned(aligned, "uneven")


def test_five_short_tracks_give_moments_and_a_warning():
    aligned = ts.align(tracks(**{f"t{n}": [3 * n, 2 * n, n, 0] for n in range(1, 6)}))
    moments = ts.moments(aligned)
    assert list(moments["n"]) == [5, 5, 5]
    assert list(moments["mean"]) == pytest.approx([3, 6, 9])
    assert list(moments["variance"]) == pytest.approx([2.5, 10, 22.5])
    assert warned(aligned, "sample size is small: only 5 tracks")


def test_tracks_are_counted_by_reason():
    aligned = ts.align(tracks(a=[2, 0], b=[3, -1], c=[2, 1], d=[0, 1, 0], e=[-1, 0], f=[np.nan]))
    assert aligned.counts == {"total": 6, "aligned": 2, "never_arrived": 2, "started_at_target": 2}
    assert warned(aligned, "1 track started below the target")


def test_tracks_may_rise_to_the_target_and_overshoot():
    aligned = ts.align(tracks(a=[10, 25, 32, 40]), target=30)
    assert (aligned.approach, distances(aligned)) == ("below", {"a": {2: 20, 1: 5, 0: -2}})


def test_the_side_is_not_guessed_in_a_tie():
    both = tracks(a=[1, 0], b=[-2, 0])
    with pytest.raises(ts.InputError, match="approach='above' or approach='below'"):
        ts.align(both)
    assert distances(ts.align(both, approach="below")) == {"b": {1: 2, 0: 0}}


def test_every_arrival_makes_a_track_of_each_approach():
    aligned = ts.align(tracks(a=[0, 3, 1, 0, 0, 2, 0, 5], b=[0, 0]), every_arrival=True)
    assert distances(aligned) == {"a#1": {2: 3, 1: 1, 0: 0}, "a#2": {1: 2, 0: 0}}
    assert aligned.counts == {"total": 4, "aligned": 2, "never_arrived": 1, "started_at_target": 1}


def test_a_track_may_end_at_its_last_sample():
    cells = tracks(a=[1, 2, 4], b=[2, 6, 5], c=[1])
    aligned = ts.align(cells, end_at_last=True)
    assert distances(aligned) == {"a": {2: 3, 1: 2, 0: 0}, "b": {2: 3, 1: -1, 0: 0}}
    assert warned(aligned, "1 sample lay at or past the target")
    assert distances(ts.align(cells, end_at_last=True, target=0))["a"] == {2: 1, 1: 2, 0: 4}


def test_the_target_and_the_group_may_come_from_columns():
    table = tracks(a=[5, 3, 1], b=[5, 3, 1]).assign(goal=[3] * 3 + [1] * 3, group="dish")
    aligned = ts.align(table, target="goal")
    assert distances(aligned) == {"a": {1: 2, 0: 0}, "b": {2: 4, 1: 2, 0: 0}}
    assert set(aligned.samples["group"]) == {"dish"}
    read = ts.read_tracks(table, target_column="goal")
    assert distances(ts.align(read)) == distances(ts.align(read.samples)) == distances(aligned)


def test_if_none_arrives_the_error_says_how_close_they_came():
    with pytest.raises(
        ts.InputError, match=r"No track arrives.*'b', came within 0.25 \(value 1.25"
    ):
        ts.align(tracks(a=[5, 3], b=[4, 1.25, 2], c=[1, 0]), target=1)


@pytest.mark.parametrize(
    "clock",
    [
        lambda frame: 0.1 * frame,
        lambda frame: np.cumsum(np.full(10_000, 0.1))[7 * 13 + frame],
        lambda frame: 1.7e9 + frame / 10,
    ],
)
def test_times_that_differ_by_floating_point_error_share_a_tau(clock):
    series = {f"t{n}": {clock(997 * n + k): 3 - k for k in range(4)} for n in range(9)}
    moments = ts.moments(ts.align(tracks(**series)))
    assert list(moments["tau"]) == [0.1, 0.2, 0.3]
    assert list(moments["n"]) == [9, 9, 9]


@pytest.mark.parametrize(("step", "form"), [(1 / 30, ".3f"), (1 / 12, ".6f"), (0.731234, ".5g")])
def test_a_regular_clock_stays_regular_when_its_readings_are_rounded(step, form):
    series = {
        f"t{n}": {float(format((11 * n + k) * step, form)): 20 - k for k in range(21)}
        for n in range(40)
    }
    aligned = ts.align(tracks(**series))
    moments = ts.moments(aligned)
    assert set(moments["n"]) == {40}
    assert list(moments["tau"]) == pytest.approx(step * np.arange(1, 21), rel=1e-3)
    assert warned(aligned, "rounded to their last digit")


UNEVEN = tracks(a={0: 3, 1.1: 2, 1.8: 1.5, 2.05: 1, 3: 0}, b={0: 4, 0.9: 2, 2: 0})


def test_uneven_times_are_kept_with_a_warning():
    aligned = ts.align(UNEVEN)
    assert list(ts.moments(aligned)["tau"]) == [0.95, 1.1, 1.2, 1.9, 2, 3]
    assert warned(aligned, "uneven")


def test_a_bin_keeps_each_tracks_nearest_sample_and_counts_the_rest():
    aligned = ts.align(UNEVEN, tau_step=1, tau_max=2)
    assert distances(aligned) == {"a": {2: 2, 1: 1, 0: 0}, "b": {2: 4, 1: 2, 0: 0}}
    assert aligned.left_out == {"outside_approach": 0, "shared_a_bin": 1, "beyond_tau_max": 1}
    assert not warned(aligned, "uneven")


def test_what_biases_the_result_is_warned_of():
    many = {f"t{n}": [2, 1, 0] for n in range(30)}
    assert ts.align(tracks(**many)).warnings == ()
    assert warned(ts.align(tracks(**many, a=[1, 0, 1])), "1 of 31 aligned tracks left the target")
    assert warned(ts.align(tracks(**many, a={0: 1, 2: 0})), "1 track had a gap just before arrival")
    long = tracks(**many, a=[3, 2, 1, 0])
    assert warned(ts.align(long), "Fewer than 30 tracks reach beyond tau = 2")
    assert ts.align(long, tau_max=2).warnings == ()


@pytest.mark.parametrize(
    "options",
    [
        {"target": np.nan},
        {"target": "goal"},
        {"target": -1e300, "end_at_last": True},
        {"approach": "left"},
        {"tau_max": 0.5},
        {"tau_max": -1},
        {"tau_step": 100},
        {"tau_step": 4},
        {"every_arrival": True, "end_at_last": True},
    ],
)
def test_options_that_cannot_work_are_refused(options):
    with pytest.raises(ts.InputError):
        ts.align(tracks(a={0: 2, 1.9: 0}), **options)


def approaches_by_loop(values, every_arrival):
    found, current = [], {}
    for time, value in sorted(values.items()):
        current[time] = value
        if value <= 0:
            if len(current) > 1:
                found.append({time - t: v for t, v in current.items()})
            if not every_arrival:
                break
            current = {}
    return found


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    series=st.lists(
        st.dictionaries(st.integers(0, 12), st.integers(-1, 3), min_size=1), max_size=5
    ),
    every_arrival=st.booleans(),
)
def test_alignment_agrees_with_a_plain_loop(series, every_arrival):
    series = [{0: 1, 1: 0}, *series]
    table = tracks(**{f"t{n}": values for n, values in enumerate(series)})
    aligned = ts.align(table, approach="above", every_arrival=every_arrival)
    expected = [
        approach for values in series for approach in approaches_by_loop(values, every_arrival)
    ]
    assert list(distances(aligned).values()) == expected
    assert len(aligned.samples) + sum(aligned.left_out.values()) == len(table)


@pytest.mark.parametrize("hit_between_frames", [False, True])
def test_simulated_tracks_give_the_same_moments_by_every_route(tmp_path, hit_between_frames):
    simulation = ts.simulate(
        ts.Model(alpha=-1, beta=0, gamma=1, D=0.2),
        start=1.5,
        trajectories=200,
        tau_max=1,
        tau_points=30,
        seed=1,
        hit_between_frames=hit_between_frames,
    )
    direct = ts.moments(ts.align(simulation))
    assert np.array_equal(direct["tau"], simulation.tau)

    columns = {name: column.to_numpy() for name, column in simulation.samples.items()}
    in_pipeline = ts.moments(pd.DataFrame(align_on_grid(columns, simulation.tau)))
    pd.testing.assert_frame_equal(in_pipeline, direct, check_exact=True)

    simulation.samples.to_csv(path := tmp_path / "tracks.csv", index=False)
    pd.testing.assert_frame_equal(ts.moments(ts.align(ts.read_tracks(path))), direct, rtol=1e-12)


def test_escaped_paths_are_counted_apart_from_stopped_ones():
    status = pd.DataFrame({"status": ["arrived", "escaped", "escaped", "step_limit"]})
    samples = pd.DataFrame({"track": 0, "time": [0.0, 1.0], "value": [1.0, 0.0]})
    counts = ts.align(Simulation(samples, status, np.ones(1))).counts
    assert [counts[key] for key in ("total", "aligned", "escaped", "never_arrived")] == [4, 1, 2, 1]
    with pytest.raises(ts.InputError, match="2 escaped, and a safety limit stopped 1"):
        ts.align(Simulation(samples[:0], status[1:], np.ones(1)))


def test_the_pipelines_route_needs_no_pandas():
    code = "import sys, targetstate.tracks.simulated; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_options_for_reading_are_sent_to_read_tracks():
    table = pd.DataFrame({"id": 1, "t": [0, 1], "len": [1, 0]})
    with pytest.raises(ts.InputError, match=r"Choose with `track`(.|\n)*align\(read_tracks\(table"):
        ts.align(table)
    with pytest.raises(TypeError, match=r"^align\(\) got an unexpected keyword argument 'track'"):
        ts.align(table, track="id")
