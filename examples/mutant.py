"""Write a made-up experiment, as a tracker would: python examples/mutant.py FOLDER

Vesicles in a plane are pulled to a centre at (50, 40). In the mutant the pull is 30% weaker. Each
of six days has a file with both genotypes, and its own speed. The package is not used.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

CENTRE, CONTACT, NOISE, INTERVAL, SUBSTEPS = np.array([50.0, 40.0]), 1.0, 0.05, 0.5, 20
PULL = {"control": 0.3, "mutant": 0.21}
DAYS, VESICLES, FRAMES = 6, 20, 60


def film(pull: float, random: np.random.Generator) -> pd.DataFrame:
    """Each vesicle until it touches the centre or the movie ends."""
    angle, step = random.uniform(0, 2 * np.pi, VESICLES), INTERVAL / SUBSTEPS
    place = random.uniform(5, 9, (VESICLES, 1)) * np.column_stack([np.cos(angle), np.sin(angle)])
    is_free, frames = np.ones(VESICLES, bool), []
    for frame in range(FRAMES):
        x, y = (CENTRE + place).T
        table = pd.DataFrame({"id": range(VESICLES), "t": frame * INTERVAL, "x": x, "y": y})
        frames.append(table[is_free])
        is_free &= np.hypot(*place.T) > CONTACT
        for _ in range(SUBSTEPS):
            radius = np.hypot(*place.T)[:, None]
            kick = random.normal(0, np.sqrt(NOISE * step), place.shape)
            place += (radius > 0.99 * CONTACT) * (kick - pull * step * place / radius)
    return pd.concat(frames).sort_values(["id", "t"])


def main(folder: Path) -> None:
    random = np.random.default_rng(1)
    folder.mkdir(parents=True, exist_ok=True)
    for day in range(1, DAYS + 1):
        speed = random.lognormal(0, 0.1)
        table = pd.concat(
            film(speed * pull, random).assign(genotype=name) for name, pull in PULL.items()
        )
        table["quality"] = random.beta(12, 2, len(table))
        table.round(3).to_csv(folder / f"day{day}.csv", index=False)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
