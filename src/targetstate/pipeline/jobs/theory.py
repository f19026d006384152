"""An ensemble's settings to what the paper's formulas and the exact solver predict for it."""

import numpy as np

from targetstate import theory
from targetstate.arrays import Columns
from targetstate.distributions import from_plain
from targetstate.model import model_from_plain, tau_grid
from targetstate.pipeline.job import Job, log
from targetstate.pipeline.storage import write_table


def run(job: Job) -> None:
    settings, (moments_path, covariance_path) = job.settings, job.outputs
    model, tau = model_from_plain(settings), tau_grid(settings["tau_max"], settings["tau_points"])
    predictions = {}
    try:
        predictions["paper"] = theory.paper(model, tau)
    except theory.NotApplicable as reason:
        log.info("There are no paper rows. %s", reason)
    try:
        predictions["exact"] = theory.exact(model, tau, from_plain(settings["start"]))
    except theory.NotApplicable as reason:
        line, square = np.full(len(tau), np.nan), np.full((len(tau), len(tau)), np.nan)
        predictions["exact"] = theory.Prediction(
            tau, line, line, square, square, converged=False, notes=(f"Its rows are NaN. {reason}",)
        )

    moments, covariances = {}, {}
    for name, prediction in predictions.items():
        for note in prediction.notes:
            (log.info if prediction.converged else log.warning)("%s theory: %s", name, note)
        converged = {"converged": np.full(len(tau), prediction.converged)}
        moments[name] = prediction.moments_columns() | converged
        covariances[name] = prediction.covariance_columns()
    write_table(moments_path, _stacked(moments), settings, settings["seed"])
    write_table(covariance_path, _stacked(covariances), settings, settings["seed"])


def _stacked(tables: dict[str, Columns]) -> Columns:
    parts = [{"theory": np.full(len(rows["tau"]), name)} | rows for name, rows in tables.items()]
    return {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}
