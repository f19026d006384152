"""How often a tracker's filler is warned of, in honest movies and in spoilt ones.

./run python benchmarks/filler.py
"""

import sys
from pathlib import Path

import numpy as np

import targetstate as ts

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from movies import HONEST, SPOILT, pulled, table

SIZES, REPLICATES = (5, 30, 300), 100


def warned(movie, *options):
    aligned = ts.align(table(movie), approach="above", need_arrival=False)
    return any(option in warning for warning in aligned.warnings for option in options)


def row(name, trial):
    seeds = np.random.SeedSequence(list(name.encode())).spawn(REPLICATES)
    counts = [sum(trial(np.random.default_rng(seed), n) for seed in seeds) for n in SIZES]
    print(f"| {name} | {' | '.join(map(str, counts))} |", flush=True)


def spoilt(rng, tracks, where, fill, option):
    movie = pulled(rng, tracks)
    return warned(fill(movie, where(rng, movie)).round(4), option, "missing=")


print(f"| Warned of, in {REPLICATES} | {' | '.join(f'{n} tracks' for n in SIZES)} |")
for name, make in HONEST.items():
    row(name, lambda rng, n, make=make: warned(make(rng, n), "drop_", "missing="))
for name, how in SPOILT.items():
    row(name, lambda rng, n, how=how: spoilt(rng, n, *how))
