import random
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from garbling import CHOICES, WORDS, check, seeds

import targetstate as ts

SEEDS = seeds()


def mutated(rng, seed):
    data = bytearray(seed)
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(data))
        if rng.random() < 0.25:
            data[rng.randrange(CHOICES)] = rng.randrange(256)
        elif start > CHOICES:
            data[start : start + rng.choice([0, 0, 1, 2, 20])] = rng.choice(WORDS).encode()
    return bytes(data)


@pytest.mark.parametrize("number", range(len(SEEDS)))
@pytest.mark.slow
def test_a_garbled_file_gives_a_result_or_an_input_error(tmp_path, number):
    rng = random.Random(number)
    for _ in range(40):
        check(mutated(rng, SEEDS[number]), tmp_path / "tracks")


def test_most_seeds_are_read_so_that_mutations_reach_every_stage(tmp_path):
    assert sum(check(seed, tmp_path / "tracks") for seed in SEEDS) > 0.7 * len(SEEDS)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_tracks_of_wild_values_are_accounted_for_or_refused(seed):
    rng, read = np.random.default_rng(seed), 0
    for _ in range(40):
        values = rng.normal(-0.3, 0.4, (20, 6)).cumsum(axis=0).round(rng.choice([0, 7])) + 4
        values *= rng.choice([1, 1e-300, 1e95])
        is_wild = rng.random(values.shape) < 0.1
        values[is_wild] = rng.choice([0, -999, 1e100, 5e-324, np.nan], is_wild.sum())
        values[5:12, 0] = values[5, 0]
        options = {f"drop_{kind}": rng.random() < 0.3 for kind in ("jumps", "held", "interpolated")}
        with suppress(ts.InputError):
            tracks = ts.read_tracks(pd.DataFrame(values), wide=True, frame_interval=1)
            aligned = ts.align(tracks, **options)
            assert len(aligned.samples) + sum(aligned.left_out.values()) == len(tracks.samples)
            read += 1
    assert read > 20
