"""Write vacuoles.csv, the example of docs/guides/tracks.md: simulated tracks as a lab exports them.

python examples/tracks.py [FILE]
"""

import sys
from pathlib import Path

import numpy as np

import targetstate as ts

MODEL = ts.Model(alpha=-1, beta=0, gamma=1, D=0.2)
WELLS = np.array(["A1", "A2", "B1"])


def main(path):
    samples = ts.simulate(
        MODEL,
        start=ts.Uniform(3, 5),
        trajectories=300,
        tau_max=30,
        tau_points=150,
        seed=1,
        hit_between_frames=True,
    ).samples
    random = np.random.default_rng(1)
    track = samples["track"]
    frame = samples.groupby("track").cumcount() + random.integers(0, 50, 300)[track]
    table = samples.assign(Well=WELLS[track // 100], Cell=track % 100, Time=frame * 0.2)
    table = table.assign(Radius=table["value"].round(4))[["Well", "Cell", "Time", "Radius"]]

    # The film ends at 20 s, and the tracker loses one frame in fifty.
    table = table[frame <= 100]
    lost = (random.random(len(table)) < 0.02) & (table["Radius"] > 0)
    table.loc[lost, "Radius"] = np.nan
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write("Simulated vacuoles\n\nWell;Cell;Time;Radius\n;;(s);(µm)\n")
        table.sort_values("Time", kind="stable").round(4).to_csv(
            file, sep=";", decimal=",", na_rep="NA", header=False, index=False, lineterminator="\n"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "vacuoles.csv"))
