"""Make up a fatigue test, and parts that are in service: python examples/wear.py FOLDER.

A crack grows from about 2 mm, the faster the longer it is and the higher the load. Each part has a
speed of its own, which also drifts. A part has failed at 10 mm.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

random, folder = np.random.default_rng(3), Path(sys.argv[1])
loads = [40, 45, 50, 55, 60]


def part(name: str, load: float, until: float) -> pd.DataFrame:
    speed = 0.009 * (load / 50) ** 3 * random.lognormal(0, 0.15)
    length, drift, rows = random.uniform(1.5, 3), 0.0, []
    for kilocycles in range(int(until) + 1):
        if kilocycles % 10 == 0:
            rows.append((name, load, kilocycles, round(length + random.normal(0, 0.02), 2)))
            if length > 10.1:
                break
        drift += -drift / 5 + random.normal(0, 0.1)
        length += speed * np.exp(drift) * length
    return pd.DataFrame(rows, columns=["part", "load", "kilocycles", "length"])


folder.mkdir(exist_ok=True)
tested = [part(f"T{n + 1}", loads[n % 5], 300) for n in range(40)]
in_service = [part(f"S{n + 1}", loads[n % 5], random.uniform(40, 90)) for n in range(8)]
pd.concat(tested).to_csv(folder / "tested.csv", index=False)
pd.concat(in_service).to_csv(folder / "service.csv", index=False)
