"""Running an experiment: film it, analyse it, and hold the result against the truth."""

import time
import zlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from targetstate.experiments.design import Design
from targetstate.experiments.recording import Recording, recordings
from targetstate.experiments.scoring import Truth, score, score_comparison
from targetstate.experiments.troubles import RADIUS
from targetstate.inference.analysing import comparison_of, verdict
from targetstate.inference.analysis import Analysis, Comparison
from targetstate.inference.results import Dynamics
from targetstate.tracks.alignment import align
from targetstate.tracks.analysis_options import AnalyzeOptions
from targetstate.tracks.dataset import Dataset
from targetstate.tracks.reading import read_tracks

_CONDITIONS = "first", "second"


def analysed(design: Design, data: list[Recording]) -> tuple[Analysis, Comparison | None]:
    """The first condition, as a user would analyse it. A movie without samples tells nothing."""
    if data[0].samples.empty:
        return Analysis("undetermined", None, (), (), dynamics=Dynamics("", "")), None
    data = [recording for recording in data if not recording.samples.empty]
    table = pd.concat(
        recording.samples.assign(
            track=name + recording.samples["track"].astype(str), condition=name
        )
        for name, recording in zip(_CONDITIONS, data, strict=False)
    )
    sets = {"group": design.groups, "condition": len(data) > 1}
    how: dict[str, Any] = {role: role for role, is_used in sets.items() if is_used}
    ending: dict[str, Any] = (
        {"approach": "above"} if design.ends_at is None else {"end_at_last": True}
    )
    if axes := [axis for axis in "xyz" if axis in table]:
        table, how = table.drop(columns="value"), how | {"position": axes}
        how["target_point"], ending["target"] = [0] * len(axes), RADIUS
    tracks = read_tracks(table, **how)
    laws = {"law": [design.law, *design.rivals]} if design.rivals else {}
    # Our own camera writes no filler.
    usual = {"path": "-", "keep_filler": True, **ending}
    given = Dataset.model_validate({**usual, **design.options, **laws})
    aligned = align(tracks, need_arrival=False, **given.for_aligning())
    options = AnalyzeOptions(**given.for_analyzing())
    if found := comparison_of(aligned, options, None, looks_ahead=False):
        return found.analyses[_CONDITIONS[0]], found
    return verdict(aligned, options, None, looks_ahead=False), None


def trial(design: Design, seed: int) -> dict[str, Any]:
    """One replicate's outcome, with the CPU `seconds` that reading and analysing it took."""
    data = recordings(design, seed)
    began = time.process_time()
    analysis, comparison = analysed(design, data)
    seconds = time.process_time() - began
    row = {"seconds": seconds, "empty": any(recording.samples.empty for recording in data)}
    truth = Truth(design, data[0])
    row |= score(truth, analysis, _CONDITIONS[0])
    if design.versus:
        row |= score_comparison(truth, Truth(design.versus, data[1]), comparison)
    return row


def seeds(name: str, seed: int, replicates: int) -> list[int]:
    """More replicates leave the earlier ones as they are."""
    sequence = np.random.SeedSequence([seed, zlib.crc32(name.encode())])
    return sequence.generate_state(replicates).tolist()


def replicates_of(settings: Mapping[str, Any]) -> Callable[[int], dict[str, Any]]:
    """A function from a replicate's number to its row, whose `cell` is the name of the point."""
    design, name = Design.of(settings), settings["name"]
    chosen = seeds(name, settings["seed"], settings["replicates"])
    # A first analysis loads the compiled fit, which the timings should not include.
    analysed(design, recordings(design, chosen[0]))
    return lambda number: {"cell": name, **trial(design, chosen[number])}
