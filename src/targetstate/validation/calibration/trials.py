"""Running the experiments of the calibration study."""

import time
import zlib
from typing import Any

import numpy as np
import pandas as pd

from targetstate.inference import analyze
from targetstate.tracks.alignment import align
from targetstate.tracks.types import Alignment
from targetstate.validation.calibration.cells import CELLS
from targetstate.validation.calibration.design import Cell
from targetstate.validation.calibration.recording import experiment
from targetstate.validation.calibration.scoring import score

# The study's rates then have a standard error of 2 to 5 points.
REPLICATES = 100


def aligned_data(cell: Cell, seed: int) -> Alignment:
    """What `trial` analyses."""
    return align(experiment(cell, seed), **cell.alignment)


def trial(cell: Cell, seed: int) -> dict[str, Any]:
    """One experiment's outcome, as `scoring` describes it, and the analysis's CPU `seconds`."""
    samples = experiment(cell, seed)
    aligned = align(samples, **cell.alignment)
    options: dict[str, Any] = {"law": [cell.law, *cell.rivals]} if cell.rivals else {}
    began = time.process_time()
    analysis = analyze(aligned, **options)
    seconds = time.process_time() - began
    value = samples["value"].to_numpy()
    return {"seconds": seconds, **score(cell, analysis, value[value > 0])}


def seeds(name: str, seed: int, replicates: int) -> list[int]:
    """Of a cell's replicates. More replicates leave the earlier ones as they are."""
    sequence = np.random.SeedSequence([seed, zlib.crc32(name.encode())])
    return [int(one) for one in sequence.generate_state(replicates)]


def run_cell(name: str, seed: int, replicates: int = REPLICATES) -> pd.DataFrame:
    """A row for each replicate."""
    # Compiled once, outside the timings.
    analyze(aligned_data(CELLS["60_force_alpha_-1_beta_0"], seed))
    rows = [{"cell": name, **trial(CELLS[name], one)} for one in seeds(name, seed, replicates)]
    return pd.DataFrame(rows)
