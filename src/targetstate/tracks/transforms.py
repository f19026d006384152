"""The scales on which a measured value can be analysed."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

# Going there and back changes the last bits. Rounding to so many figures restores what was written.
_FIGURES = 13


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


def as_measured(samples: pd.DataFrame, transform: str | None) -> pd.DataFrame:
    """The samples with the values and targets that the file had."""
    if transform is None:
        return samples
    columns = {}
    for name in samples.columns.intersection(["value", "target"]):
        value = TRANSFORMS[transform].backward(samples[name].to_numpy())
        size = np.floor(np.log10(np.clip(np.abs(value), 1e-200, None)))
        scale = 10.0 ** (_FIGURES - 1 - size)
        columns[name] = np.rint(value * scale) / scale
    return samples.assign(**columns)
