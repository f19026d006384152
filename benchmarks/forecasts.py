"""How often forecasts hold, and how their error compares with the least possible.

    python benchmarks/forecasts.py known|few|smooth|speed [REPLICATES]

The data are those of tests/lives.py, which do not come from the package's simulator. Each replicate
analyses one movie, and forecasts new tracks that are cut at three ages.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import targetstate as ts

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from lives import diffusing, factors, wearing

FRAME, NEW, FUTURES = 0.1, 200, 200


class Known(NamedTuple):
    """`frames` are filmed, and the true arrival is followed for `followed` of them."""

    force: Callable
    noise: Callable
    start: tuple[float, float]
    frames: int
    followed: int
    force_cv: float = 0.0
    noise_cv: float = 0.0
    error: float = 0.0

    def lives(self, count, random):
        own = factors(random, self.force_cv, count), factors(random, self.noise_cv, count)
        return self.run(*own, random.uniform(*self.start, count), 0.0, random, self.error)

    def run(self, on_force, on_noise, start, age, random, error=0.0):
        return diffusing(
            lambda L, t: on_force * self.force(L, t + age),
            lambda L, t: on_noise * self.noise(L, t + age),
            start,
            self.followed,
            random,
            error=error,
            filmed=self.frames,
        )

    def best(self, table, random):
        """The median under the true law, with factors weighed by the steps that were seen."""
        values = table.pivot(index="track", columns="time", values="value")
        L, t = values.to_numpy()[:, :-1, None], values.columns.to_numpy()[:-1, None] + FRAME / 2
        own = factors(random, self.force_cv, 400), factors(random, self.noise_cv, 400)
        step, variance = np.diff(values)[..., None], own[1] * self.noise(L, t) * FRAME
        log = -np.sum(
            (step - own[0] * self.force(L, t) * FRAME) ** 2 / variance + np.log(variance), 1
        )
        drawn = np.argmax(log[:, None] / 2 + random.gumbel(size=(len(L), FUTURES, 400)), axis=2)
        start = np.repeat(values.to_numpy()[:, -1], FUTURES)
        found = self.run(*(x[drawn.ravel()] for x in own), start, values.columns[-1], random)
        return np.median(found.arrival.reshape(-1, FUTURES), axis=1)


def constant(value):
    return lambda L, t: value + 0 * L


KNOWN = {
    "constant force": Known(constant(-1), constant(0.2), (4, 4), 45, 120),
    "constant force, spread": Known(constant(-1), constant(0.2), (4, 4), 45, 200, 0.3),
    "weak noise, spread": Known(constant(-1), constant(0.02), (3, 5), 45, 200, 0.3),
    "-1/L": Known(lambda L, t: -1 / L, constant(0.2), (3, 3), 50, 250),
    "-1/L, two spreads": Known(lambda L, t: -1 / L, constant(0.2), (3, 3), 50, 400, 0.3, 0.4),
    "no force": Known(constant(0), constant(0.5), (0.5, 2), 50, 500),
    "no force, spread": Known(constant(0), constant(0.5), (0.5, 2), 50, 500, 0, 0.5),
    "spring": Known(lambda L, t: 1 - L, constant(0.5), (1, 1), 50, 600),
    "dying out": Known(lambda L, t: -0.3 * L, lambda L, t: 0.6 * L, (2, 4), 50, 300),
    "dying out, spread": Known(
        lambda L, t: -0.3 * L, lambda L, t: 0.6 * L, (2, 4), 50, 300, 0, 0.5
    ),
    "growing force": Known(lambda L, t: -0.4 * t + 0 * L, constant(0.2), (3, 5), 50, 100),
    "error, spread": Known(constant(-1), constant(0.1), (4, 4), 45, 200, 0.3, 0, 0.15),
}
SMOOTH = ["line", "growth", "root", "shocks", "wandering", "crack", "smoothed", "knee", "shapes"]


def analysed(table):
    return ts.analyze(ts.align(table, target=0, approach="above", need_arrival=False))


def until_arrived(lives, count):
    """The first frame by which so many have arrived."""
    return np.ceil(np.sort(lives.arrival)[count - 1] / lives.frame) * lives.frame


def scored(analysis, new, ages, horizon, best=None):
    """Times count up to the `horizon`, to which the truth is followed."""
    rows = []
    for age in ages:
        table, left = new.running(age)
        if not len(left):
            continue
        found = analysis.predict(table)
        median, low, high = (found[f"remaining{end}"].to_numpy() for end in ("", "_low", "_high"))
        left, most = np.minimum(left, horizon - age), horizon - age
        rows.append(
            pd.DataFrame(
                {
                    "given": ~np.isnan(median),
                    "covered": (np.minimum(low, most) <= left) & (left <= high),
                    "error": (np.minimum(median, most) - left) ** 2,
                    "least": (np.minimum(best(table), most) - left) ** 2 if best else np.nan,
                    "by_law": analysis.forecast.method == "law",
                }
            )
        )
    return pd.concat(rows)


def summary(name, replicates):
    rows = pd.concat(replicates)
    given = rows[rows["given"]]
    each = [own["covered"][own["given"]].mean() for own in replicates]
    ratio = np.sqrt(given["error"].mean() / given["least"].mean())
    print(
        f"{name:26} given {rows['given'].mean():4.0%}  by law {rows['by_law'].mean():4.0%}  "
        f"covered {given['covered'].mean():5.1%} "
        f"({np.nanmin(each):4.0%} to {np.nanmax(each):4.0%})  "
        f"error {np.sqrt(given['error'].mean()):.3g}"
        + ("" if np.isnan(ratio) else f"  over the least {ratio:.3f}"),
        flush=True,
    )


def known(replicates, count=200):
    for name, law in KNOWN.items():
        found = []
        for seed in range(replicates):
            random = np.random.default_rng(seed)
            lives, new = law.lives(count, random), law.lives(NEW, random)
            is_few = count < 200
            analysis = analysed(lives.table(until_arrived(lives, 3) if is_few else np.inf))
            best = None if is_few or law.error else lambda x, law=law, r=random: law.best(x, r)
            ages = np.array([0.2, 0.4, 0.6]) * law.frames * FRAME
            if is_few:
                ages = np.array([0.5, 1]) * min(until_arrived(lives, 3), law.frames * FRAME)
            found.append(scored(analysis, new, ages, law.followed * FRAME, best))
        summary(name, found)


def smooth(replicates):
    for count, arrived in ((60, 54), (15, 3)):
        for kind in SMOOTH:
            for error in (0.002, 0.03):
                found = []
                for seed in range(replicates):
                    random = np.random.default_rng(seed)
                    lives, new = (wearing(kind, n, random, error=error) for n in (count, NEW))
                    analysis = analysed(lives.table(until_arrived(lives, arrived)))
                    found.append(scored(analysis, new, (0.2, 0.5, 0.8), 6))
                summary(f"{kind}, {error}, {count}", found)


def speed(_):
    for name, law in KNOWN.items():
        random = np.random.default_rng(0)
        analysis = analysed(law.lives(200, random).table())
        table = law._replace(followed=20).lives(30_000, random).running(2.0)[0]
        table = table[table["track"].isin(table["track"].unique()[:10_000])]
        began = time.process_time()
        count = len(analysis.predict(table))
        print(f"{name:26} {count} tracks in {time.process_time() - began:.1f} s", flush=True)


if __name__ == "__main__":
    parts = {"known": known, "few": lambda n: known(n, 15), "smooth": smooth, "speed": speed}
    parts[sys.argv[1]](int(sys.argv[2]) if len(sys.argv) > 2 else 10)
