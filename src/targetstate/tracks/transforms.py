"""The scales on which a measured value can be analysed."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from targetstate.tracks.covariates import column_of, names_in
from targetstate.tracks.types import Tracks


class Transform(NamedTuple):
    """An increasing function, its inverse, and the values that it `takes`, also in words."""

    forward: Callable[[Any], Any]
    backward: Callable[[Any], Any]
    takes: Callable[[Any], Any]
    domain: str


TRANSFORMS = {
    "log": Transform(np.log, np.exp, lambda x: x > 0, "above 0"),
    "sqrt": Transform(np.sqrt, np.square, lambda x: x >= 0, "from 0 up"),
    "cbrt": Transform(np.cbrt, lambda x: x**3, np.isfinite, "that are finite"),
}
_COLUMNS = ["track", "time", "value", "group", "condition", "target"]


def transformed(written: pd.DataFrame, transform: str | None) -> pd.DataFrame:
    """The samples of `Tracks`, from those that it has `written`."""
    samples = written.filter([*_COLUMNS, *map(column_of, names_in(written))])
    if transform is None:
        return samples
    function = TRANSFORMS[transform]
    samples = samples[function.takes(samples["value"])].reset_index(drop=True)
    return _applied(function.forward, samples)


def as_read(tracks: Tracks) -> pd.DataFrame:
    """The samples as they were written, or what is known of that if they were edited since."""
    samples, written = tracks.samples, tracks.written
    if written is not None and transformed(written, tracks.transform).equals(samples):
        return written
    return _applied(TRANSFORMS[tracks.transform].backward, samples) if tracks.transform else samples


def _applied(function: Callable[[Any], Any], samples: pd.DataFrame) -> pd.DataFrame:
    names = samples.columns.intersection(["value", "target"])
    return samples.assign(**{name: function(samples[name].to_numpy()) for name in names})
