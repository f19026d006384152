"""Both theories of an ensemble, as the workflow stores them."""

import logging
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from targetstate.arrays import Columns
from targetstate.errors import InputError, NotApplicable
from targetstate.keys import beyond_theory, has_expressions
from targetstate.model import Law
from targetstate.model.ensemble import Settings, checked_start, model_of, start_of, tau_of
from targetstate.theory.formulas.leading_powers import paper
from targetstate.theory.prediction import Prediction, without_values
from targetstate.theory.solver.exact import exact

log = logging.getLogger(__name__)


def why_no_theory(settings: Settings) -> str:
    """A clause, if the ensemble can have none. One with a duration has that of paths without."""
    if not (settings.get("duration") or has_expressions(settings)):
        return ""
    if (law := model_of(settings)).changes_in_time:
        return "the law changes with time"
    try:
        if law.duration:
            checked_start(start_of(settings), law.with_duration(None))
    except InputError:
        return "paths need not arrive"
    return ""


def law_for_theory(settings: Settings) -> Law:
    if reason := why_no_theory(settings):
        raise NotApplicable(f"{reason.capitalize()}.")
    return model_of({**settings, "duration": None})


def caveat_of(settings: Settings) -> str:
    """What a reader must know of the theory: that there is none, or what it leaves out."""
    if reason := why_no_theory(settings):
        return f"no theory, as {reason}"
    left_out = ", ".join(beyond_theory(settings)).replace("_", " ")
    return f"theory without {left_out}" if left_out else ""


def theory_tables(settings: Settings) -> tuple[Columns, Columns]:
    """The moments and the covariance of each theory. The log says what is missing or assumed."""
    start, tau, predictions = start_of(settings), tau_of(settings), {}
    if caveat := caveat_of(settings):
        log.info("Caveat: %s.", caveat)
    try:
        predictions["paper"] = paper(law_for_theory(settings), tau, start=start)
    except NotApplicable as reason:
        log.info("There are no paper rows. %s", reason)
    try:
        predictions["exact"] = exact(law_for_theory(settings), tau, start)
    except NotApplicable as reason:
        nothing = without_values(tau, (f"Its rows are NaN. {reason}",))
        may_end = settings.get("escape") or settings.get("duration")
        predictions["exact"] = replace(nothing, arrival=np.nan if may_end else 1.0)
    return tables_of(predictions, caveat)


def tables_of(predictions: Mapping[str, Prediction], caveat: str = "") -> tuple[Columns, Columns]:
    """The moments and the covariance of these theories, by name."""
    moments, covariances = {}, {}
    for name, prediction in predictions.items():
        for note in prediction.notes:
            level = logging.INFO if prediction.converged else logging.WARNING
            log.log(level, "%s theory: %s", name, note)
        # Where a theory failed, the covariance is the first to be withheld.
        converged = {"converged": prediction.converged | np.isfinite(prediction.variance)}
        caveats = {"caveat": np.full(len(prediction.tau), caveat)}
        moments[name] = prediction.moments_columns() | converged | caveats
        covariances[name] = prediction.covariance_columns()
    return _stacked(moments), _stacked(covariances)


def _stacked(tables: dict[str, Columns]) -> Columns:
    parts = [{"theory": np.full(len(rows["tau"]), name)} | rows for name, rows in tables.items()]
    return {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}
