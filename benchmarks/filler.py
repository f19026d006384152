"""What becomes of honest movies and of spoilt ones, with no option given.

./run python benchmarks/filler.py [WORD ...]

Words choose the kinds that have them in their name.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import targetstate as ts

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from movies import HONEST, SPOILT, pulled, table

SIZES, REPLICATES = (5, 30, 300), 200


def align(movie, **options):
    return ts.align(table(movie), approach="above", need_arrival=False, **options)


def used(aligned):
    """The samples that the fit gets, each as track + i time."""
    return aligned.forward.track + 1j * aligned.forward.time


def outcome(name, rng, tracks):
    """An honest movie must lose nothing. A spoilt one must lose its filler and nothing else."""
    if name in HONEST:
        movie = clean = HONEST[name](rng, tracks)
    else:
        where, fill, _ = SPOILT[name]
        clean = pulled(rng, tracks).round(4)
        absent = where(rng, clean)
        movie, clean = fill(clean, absent).round(4), np.where(absent, np.nan, clean)
    try:
        truth = align(clean, keep_filler=True)
    except ts.InputError:
        return "right"
    try:
        found = align(movie)
    except ts.InputError:
        return "refused"
    if found.counts != truth.counts:
        return "wrong"
    # Chance repeats a value or makes a line now and then, and that goes with the filler.
    allowed = 0 if name in HONEST else len(used(truth)) // 100
    return "right" if len(np.setxor1d(used(found), used(truth))) <= allowed else "wrong"


def row(name):
    seeds = np.random.SeedSequence(list(name.encode())).spawn(REPLICATES)
    counts = [Counter(outcome(name, np.random.default_rng(s), n) for s in seeds) for n in SIZES]
    cells = [f"{count['wrong']}, {count['refused']}" for count in counts]
    return f"| {name} | {' | '.join(cells)} |"


if __name__ == "__main__":
    words = sys.argv[1:] or [""]
    names = [name for name in HONEST | SPOILT if any(word in name for word in words)]
    print(f"| Wrong and refused, in {REPLICATES} | {' | '.join(f'{n} tracks' for n in SIZES)} |")
    with ProcessPoolExecutor() as pool:
        for line in pool.map(row, names):
            print(line, flush=True)
