"""The axes under `vary`, apart from the keys that stay fixed."""

from typing import Any

from targetstate.errors import InputError
from targetstate.keys import flattened, split_key
from targetstate.pipeline.config import ensembles, experiments, schema, sweeps
from targetstate.pipeline.config.ensembles import Settings
from targetstate.pipeline.config.mistakes import Mistakes


def keys_and_axes(
    where: tuple[str, str], entry: Settings, named: dict[str, Settings], mistakes: Mistakes
) -> tuple[Settings, dict[str, list[Any]]] | None:
    """A sweep's or an experiment's fixed keys and its axes, unless a mistake hides them."""
    vary = entry.get("vary")
    keys = schema.ENSEMBLE_KEYS if where[0] == "sweeps" else schema.VARIABLE_KEYS
    axes, compound = flattened(dict(vary or ())), vary.compound if vary else {}
    if joint := next((axis for axis in axes if "," in axis), None):
        raise InputError(
            f"vary has {joint} under parameters. Keys that move together stand directly under "
            'vary, as in "parameters.r, parameters.K".'
        )
    # Those among the parameters have been read as values of a whole parameter.
    compound = compound | {axis: one for axis, one in axes.items() if split_key(axis)[1]}
    known, of_versus = len(mistakes.found), {}
    for axis, given in compound.items():
        with mistakes.at(*where, "vary", axis):
            if where[0] == "experiments" and axis.startswith(experiments.VERSUS):
                of_versus[axis] = experiments.read_versus_axis(axis, given)
            else:
                axes[axis] = sweeps.read_axis(axis, given, keys)
    if len(mistakes.found) > known:
        return None
    axes = sweeps.in_order(axes)
    fixed = ensembles.inherited(entry | {"vary": None, "style": None}, named, sweeps.roots(axes))
    if ensembles.INCOMPLETE in fixed and (compound or not axes or where[0] != "sweeps"):
        # What was refused may be the axis, or the distribution that it reaches into.
        if not axes and where[0] == "sweeps":
            ensembles.complete(fixed)
        return None
    return fixed, axes | dict(sorted(of_versus.items()))
