import re

import numpy as np
import pandas as pd
import pytest

import targetstate as ts

TRACKS, FRAMES, STEP = 40, 21, 1 / 30


def aligned(clock, seed=0, keep=1.0, **options):
    """Tracks that fall by 1 in each frame, so that a sample's distance says which tau it has."""
    rng = np.random.default_rng(seed)
    track, frame = np.divmod(np.arange(TRACKS * FRAMES), FRAMES)
    time = clock(rng, 11 * track + frame)
    table = pd.DataFrame({"track": track, "time": time, "value": FRAMES - 1 - frame})
    return ts.align(table[(rng.random(len(table)) < keep) | (table["value"] == 0)], **options)


JITTERED = {
    "single precision": lambda rng, n: (n * STEP).astype("float32"),
    "single precision, widened": lambda rng, n: (600 + n * STEP).astype("float32").astype(float),
    "two decimals": lambda rng, n: np.round(n * STEP, 2),
    "each frame 2 ms off": lambda rng, n: n * STEP + rng.normal(0, 0.002, 500)[n],
    "each sample 3 ms off": lambda rng, n: n * STEP + rng.uniform(-0.003, 0.003, len(n)),
    "a microsecond off": lambda rng, n: 1.7e9 + n * STEP + rng.normal(0, 1e-6, len(n)),
    "intervals that add up": lambda rng, n: rng.normal(STEP, 0.0002, 500).cumsum()[n],
}


@pytest.mark.parametrize("kind", JITTERED)
@pytest.mark.parametrize("keep", [1, 0.6])
@pytest.mark.parametrize("seed", range(3))
def test_jitter_gives_one_tau_for_each_frame_and_says_so(kind, keep, seed):
    found = aligned(JITTERED[kind], seed, keep)
    assert found.samples["tau"].nunique() == FRAMES
    assert list(found.samples["tau"]) == pytest.approx(STEP * found.samples["distance"], rel=2e-3)
    assert "whole number of such steps" in found.warnings[0]
    steps = np.diff(found.forward.time)[np.diff(found.forward.track) == 0] / STEP
    assert steps == pytest.approx(np.rint(steps), rel=2e-3)


UNEVEN = {
    "random intervals": lambda rng, n: rng.exponential(1, 500).cumsum()[n],
    "intervals within 30%": lambda rng, n: rng.uniform(0.7, 1.3, 500).cumsum()[n],
    "stamps a third of a step off": lambda rng, n: n + rng.uniform(-1 / 3, 1 / 3, len(n)),
    "two frame rates": lambda rng, n: n * np.repeat([1, 1.03], len(n) // 2),
    "twice a week": lambda rng, n: 7 * n // 2,
    "every third or fourth day": lambda rng, n: 10 * n // 3,
    "long and short in turn": lambda rng, n: 1.2 * n + 0.1 * (n % 2),
    "a clock that slows": lambda rng, n: n + n**2 / 5000,
}


@pytest.mark.parametrize("kind", UNEVEN)
def test_a_clock_that_is_truly_uneven_is_left_as_it_is(kind):
    found = aligned(UNEVEN[kind])
    assert found.samples["tau"].nunique() > FRAMES
    assert "uneven" in found.warnings[0]


def test_fine_bins_keep_the_jitter():
    found = aligned(JITTERED["each frame 2 ms off"], tau_step=0.001)
    assert found.samples["tau"].nunique() > 5 * FRAMES


def test_a_time_that_would_round_all_steps_away_is_refused():
    table = pd.DataFrame({"track": "a", "time": [0, 1, 1e30], "value": [2, 1, 0]})
    with pytest.raises(ts.InputError, match=r"time 1e\+30, and track 'a' a step of 1,"):
        ts.align(table)


def test_uneven_times_are_binned_at_a_stated_step_and_the_fit_keeps_them():
    rng = np.random.default_rng(0)
    time = rng.exponential(0.2, (300, 40)).cumsum(axis=1)
    # Straight lines, so that the distance at each tau is tau itself.
    table = pd.DataFrame(
        {
            "track": np.repeat(range(300), 40),
            "time": time.ravel(),
            "value": (time[:, -1:] - time).ravel(),
        }
    )
    aligned = ts.align(table)
    step = float(re.search(r"binned at a step of ([\d.]+)\.", " ".join(aligned.warnings))[1])
    moments = ts.moments(aligned).query("tau < 3")
    assert moments["tau"].tolist() == pytest.approx(step * np.arange(1, len(moments) + 1))
    assert np.all(np.abs(moments["mean"] - moments["tau"]) < 4 * moments["mean_se"])
    assert aligned.forward.time == pytest.approx(time.ravel())
    assert len(aligned.samples) + aligned.left_out["shared_a_bin"] == len(table)


def test_bursts_of_samples_are_binned_at_their_mean_step():
    rng = np.random.default_rng(0)
    time = (np.where(np.arange(50) % 5, 1, 3600) * rng.uniform(0.8, 1.2, (20, 50))).cumsum(axis=1)
    table = {"track": np.repeat(range(20), 50), "time": time.ravel()}
    aligned = ts.align(pd.DataFrame(table | {"value": (time[:, -1:] - time).ravel()}))
    assert ts.moments(aligned)["n"].median() > 2
