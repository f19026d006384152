"""From a row's numbers to the value that is analysed: a distance, and its logarithm or root."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from targetstate.arrays import FloatArray, IntArray
from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.samples import Samples
from targetstate.tracks.reading.table import Table
from targetstate.tracks.transforms import TRANSFORMS
from targetstate.wording import counted, quoted

_CODES = (-99, -999, -9999)


def value_of(arrays: dict[str, NDArray[Any]], options: ReadOptions) -> FloatArray:
    """A distance is missing where any coordinate is."""
    if not options.position:
        return np.asarray(arrays["value"][0])
    other = arrays["partner"] if options.partner else np.array(options.target_point)[:, None]
    return np.asarray(np.sqrt(np.sum((arrays["value"] - other) ** 2, axis=0)))


def note_codes(table: Table, arrays: dict[str, NDArray[Any]], lines: IntArray) -> None:
    """Among coordinates, where the distance that they give would hide a lost object's code."""
    coordinates = np.vstack([arrays[name] for name in ("value", "partner") if name in arrays])
    for code in _CODES:
        is_code = coordinates == code
        if len(rows := np.flatnonzero((is_code[1:] & is_code[:-1]).any(axis=0))):
            table.note(
                f"{table.place(lines[rows[0]])}: from here on, the coordinates of "
                f"{counted(len(rows), 'row')} are {code}. If that marks a lost object, use "
                f"{option('missing', repr(str(code)))}."
            )


def about_geometry(options: ReadOptions) -> list[str]:
    if not options.position:
        return []
    drift = "D / (2 r)" if len(options.position) == 2 else "D / r"
    return [
        f"The value is a distance r in {len(options.position)} dimensions. Even a free walker "
        f"drifts away from the centre at {drift}, as there is more room further out. The force "
        "includes that drift, so it changes a little with the noise D."
    ]


def transform(part: Samples, options: ReadOptions) -> None:
    """Replace the values and the targets."""
    if (name := options.transform) is None:
        return
    function, named = TRANSFORMS[name], option("transform", name)
    for role in ("value", "target"):
        if (numbers := getattr(part, role)) is None:
            continue
        if len(wrong := np.flatnonzero(~function.takes(numbers))):
            row = wrong[part.line[wrong].argmin()]
            written = f"{numbers[row]:.10g}"
            cure = "Correct them, or leave the transform out."
            if role == "value" and options.wanted["value"]:
                keep = quoted(f"{options.wanted['value'][0]}{'>' if name == 'log' else '>='}0")
                cure += f" If they mark a lost object, {option('where', keep)} leaves them out."
            if name == "log" and not numbers[wrong].any():
                cure += f" {option('transform', 'sqrt')} takes 0."
            raise InputError(
                f"{part.table.place(part.line[row])}: track {quoted(part.track[row])} has the "
                f"{role} {written}, and {named} takes only numbers {function.domain}. It cannot "
                f"take {counted(len(wrong), 'sample')} in all. {cure}"
            )
        setattr(part, role, function.forward(numbers))
