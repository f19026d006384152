"""How often an effect of a covariate is found where there is none, and where there is one.

    python benchmarks/covariates.py [REPLICATES [PART OF A NAME]]

The data are those of tests/lives.py, which do not come from the package's simulator.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

import targetstate as ts

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from lives import diffusing, factors

DOSES = np.array([0, 0.3, 1, 3, 6, 10, 25, 50, 75, 100]) / 100


class Study(NamedTuple):
    """f = `force` + `on_force` x - `spring` (L - 1), and D = 0.2 exp(`on_noise` x).

    The doses x are spread evenly from 0 to 1 unless they are `skewed`. `groups` differ by 25% in
    force and noise. Each has one dose if they are `nested`.
    """

    tracks: int = 50
    force: float = -0.8
    spring: float = 0.0
    on_force: float = 0.0
    on_noise: float = 0.0
    cv: float = 0.0
    drifts: float = 0.0
    skewed: bool = False
    groups: int = 0
    nested: bool = True

    def effects(self, random):
        count, track = self.tracks, np.arange(self.tracks)
        level = track * 10 // count
        group = level * self.groups // 10 if self.nested else track % max(self.groups, 1)
        level = group * 10 // self.groups if self.groups and self.nested else level
        dose = (DOSES if self.skewed else np.linspace(0, 1, 10))[level]
        own = factors(random, self.cv, (2, count))
        if self.groups:
            own *= factors(random, 0.25, (2, self.groups))[:, group]
        drift = self.on_force * dose + random.normal(0, self.drifts, count)
        lives = diffusing(
            lambda L, t: own[0] * (self.force - self.spring * (L - 1)) + drift,
            lambda L, t: own[1] * 0.2 * np.exp(self.on_noise * dose),
            np.full(count, 0.7 if self.spring or not self.force else 2.5),
            40,
            random,
        )
        table = lives.table()
        table = table.assign(dose=dose[table["track"]], cage=group[table["track"]])
        tracks = ts.read_tracks(table, covariate="dose", group="cage" if self.groups else None)
        return ts.analyze(ts.align(tracks, target=0, need_arrival=False)).covariates["dose"]


STUDIES = {
    "no effect": Study(),
    "no effect, 15 tracks": Study(tracks=15, cv=0.3),
    "no effect, spread": Study(cv=0.35),
    "no effect, spread, skewed": Study(cv=0.35, skewed=True),
    "no effect, no force": Study(force=0),
    "no effect, spring": Study(force=-0.3, spring=1, cv=0.3),
    "no effect, own drifts": Study(force=-0.4, drifts=0.5),
    "no effect, 10 cages": Study(groups=10, cv=0.2),
    "no effect, 10 cages, skewed": Study(groups=10, cv=0.2, skewed=True),
    "no effect, 5 cages": Study(groups=5),
    "no effect, 5 shared days": Study(groups=5, nested=False),
    "force": Study(on_force=-0.5),
    "force, spread": Study(on_force=-0.8, cv=0.25),
    "force changes sign": Study(force=0.4, on_force=-1.4),
    "noise": Study(on_noise=0.7, cv=0.2),
}

if __name__ == "__main__":
    replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    for name, study in STUDIES.items():
        if sys.argv[2:] and sys.argv[2] not in name:
            continue
        found = [study.effects(np.random.default_rng(seed)) for seed in range(replicates)]
        line = f"{name:28}"
        for quantity, truth in (
            ("force", study.on_force),
            ("noise", study.on_noise),
            ("lifetime", None),
        ):
            p_values = np.array([own[quantity].p_value for own in found])
            slopes = [own[quantity].slope for own in found if own[quantity].slope]
            line += f" | {quantity} tested {np.mean(p_values >= 0):4.0%}"
            line += f" p < 0.05 {np.mean(p_values < 0.05):4.0%}"
            if slopes and truth is not None:
                line += f" covers {np.mean([x.low <= truth <= x.high for x in slopes]):4.0%}"
        print(line, flush=True)
