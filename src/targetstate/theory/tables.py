"""Both theories of an ensemble, as the workflow stores them."""

import logging
from dataclasses import replace

import numpy as np

from targetstate.arrays import Columns, FloatArray
from targetstate.errors import NotApplicable
from targetstate.model import Law
from targetstate.model.distributions import Parameter
from targetstate.theory.formulas.leading_powers import paper
from targetstate.theory.prediction import without_values
from targetstate.theory.solver.exact import exact

log = logging.getLogger(__name__)


def theory_tables(model: Law, start: Parameter, tau: FloatArray) -> tuple[Columns, Columns]:
    """The moments and the covariance of each theory. The log says what is missing or assumed."""
    predictions = {}
    try:
        predictions["paper"] = paper(model, tau, start=start)
    except NotApplicable as reason:
        log.info("There are no paper rows. %s", reason)
    try:
        predictions["exact"] = exact(model, tau, start)
    except NotApplicable as reason:
        nothing = without_values(tau, (f"Its rows are NaN. {reason}",))
        predictions["exact"] = replace(nothing, arrival=np.nan if model.escape else 1.0)

    moments, covariances = {}, {}
    for name, prediction in predictions.items():
        for note in prediction.notes:
            level = logging.INFO if prediction.converged else logging.WARNING
            log.log(level, "%s theory: %s", name, note)
        # Where a theory failed, the covariance is the first to be withheld.
        converged = {"converged": prediction.converged | np.isfinite(prediction.variance)}
        moments[name] = prediction.moments_columns() | converged
        covariances[name] = prediction.covariance_columns()
    return _stacked(moments), _stacked(covariances)


def _stacked(tables: dict[str, Columns]) -> Columns:
    parts = [{"theory": np.full(len(rows["tau"]), name)} | rows for name, rows in tables.items()]
    return {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}
