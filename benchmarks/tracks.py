"""Time and memory of `targetstate align`, from a file to the last result.

python benchmarks/tracks.py [LAYOUT ...]
"""

import gzip
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

FRAMES = 100
# Each layout with its options, and the numbers of samples to try.
LAYOUTS = {
    "csv": ([], (1_000_000, 3_000_000, 10_000_000)),
    "shuffled": ([], (10_000_000,)),
    "gzip": ([], (10_000_000,)),
    "decimal-commas": ([], (10_000_000,)),
    "ragged": ([], (10_000_000,)),
    "timestamps": ([], (10_000_000,)),
    "wide": (["--wide"], (10_000_000,)),
    "parquet": ([], (10_000_000,)),
    "long-tracks": ([], (10_000_000,)),
}


def write(path, layout, samples):
    """Random walks that end at 0, with six decimals."""
    import numpy as np
    import pandas as pd

    random = np.random.default_rng(1)
    frames = 2000 if layout == "long-tracks" else FRAMES
    steps = random.exponential(size=(samples // frames, frames)) + 0.001
    steps[:, 0] = 0
    values = steps.cumsum(axis=1)[:, ::-1].round(6)
    times = np.arange(frames) / 10
    names = [f"cell{number}" for number in range(len(values))]
    if layout == "wide":
        pd.DataFrame(values.T, pd.Index(times, name="time"), names).to_csv(path)
        return
    track = pd.Categorical(names).repeat(frames)
    table = pd.DataFrame(
        {"track": track, "time": np.tile(times, len(names)), "value": values.ravel()}
    )
    if layout == "shuffled":
        table = table.sample(frac=1, random_state=random)
    if layout == "timestamps":
        table["time"] = pd.Timestamp(2024, 1, 1) + pd.to_timedelta(table.index, unit="s")
    if layout == "parquet":
        table.to_parquet(path)
        return
    style = {"sep": ";", "decimal": ","} if layout == "decimal-commas" else {}
    header = ["track", "time", "value,"] if layout == "ragged" else list(table)
    with gzip.open(path, "wt", 1) if layout == "gzip" else path.open("w") as file:
        print(*header, sep=style.get("sep", ","), file=file)
        table.to_csv(file, index=False, header=False, **style)


def measure(command):
    """Seconds of wall time, seconds of CPU time and GiB of peak memory."""
    began = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed.")
    peak = usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak


def main():
    program = shutil.which("targetstate", path=Path(sys.executable).parent)
    print("| Layout | Samples | Wall (s) | CPU (s) | Peak memory (GiB) |\n|---|---|---|---|---|")
    for layout in sys.argv[1:] or LAYOUTS:
        options, sizes = LAYOUTS[layout]
        for samples in sizes:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder) / "tracks"
                # In a process of its own, because a child's peak memory starts at its parent's.
                writer = multiprocessing.Process(target=write, args=(path, layout, samples))
                writer.start()
                writer.join()
                wall, cpu, peak = measure([program, "align", path, "--out", folder, *options])
            print(f"| {layout} | {samples:,} | {wall:.1f} | {cpu:.1f} | {peak:.2f} |", flush=True)


if __name__ == "__main__":
    main()
