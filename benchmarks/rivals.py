"""How often `analyze` states something false of a troubled experiment, and how often it answers.

./run python benchmarks/rivals.py [REPLICATES [WORD ...]]

Each trouble, and some pairs, is tried on four laws. Words choose those that they name.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from troubles import LAWS, TROUBLES, analysed, experiment, false_claims, is_answered

PAIRS = [
    ("in space", "noise fades"),
    ("force grows", "bleaching"),
    ("stuck", "dim spots"),
    ("noise switches", "few survivors"),
    ("stage wanders", "link radius"),
    ("own drifts", "swapped"),
]


def outcome(job):
    troubles, law, seed = job
    design = experiment(law, *troubles)
    analysis = analysed(design, seed)
    false = false_claims(design, analysis)
    return false, is_answered(design, analysis) and not false


if __name__ == "__main__":
    replicates, words = int(sys.argv[1]) if sys.argv[1:] else 10, sys.argv[2:] or [""]
    print("| Trouble | Movies | With a false claim | Answered in full | False claims |")
    print("|---" * 5 + "|")
    with ProcessPoolExecutor() as pool:
        for troubles in [(name,) for name in TROUBLES] + PAIRS:
            if any(word in " and ".join(troubles) for word in words):
                jobs = list(product([troubles], LAWS, range(replicates)))
                false, answered = zip(*pool.map(outcome, jobs), strict=True)
                kinds = Counter(
                    f"{job[1]}: {claim}"
                    for job, own in zip(jobs, false, strict=True)
                    for claim in own
                )
                named = ", ".join(f"{kind} ({count})" for kind, count in kinds.items())
                counts = len(jobs), sum(map(bool, false)), sum(answered)
                print("", " and ".join(troubles), *counts, named, "", sep=" | ", flush=True)
