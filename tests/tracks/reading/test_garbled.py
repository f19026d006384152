import random

import pytest
from garbling import CHOICES, WORDS, check, seeds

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
def test_a_garbled_file_gives_a_result_or_an_input_error(tmp_path, number):
    rng = random.Random(number)
    for _ in range(40):
        check(mutated(rng, SEEDS[number]), tmp_path / "tracks")


def test_most_seeds_are_read_so_that_mutations_reach_every_stage(tmp_path):
    assert sum(check(seed, tmp_path / "tracks") for seed in SEEDS) > 0.7 * len(SEEDS)
