"""Tracks, simulated or measured, from forward time to the time that remains until their end."""

from typing import TYPE_CHECKING, Any

from targetstate.tracks.alignment.options import AlignOptions
from targetstate.tracks.types import Alignment, Simulation, Tracks

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["align"]


@AlignOptions.as_keywords
def align(
    tracks: "Simulation | Tracks | pd.DataFrame", *, need_arrival: bool = True, **options: Any
) -> Alignment:
    """End each track at its first sample at or past the target, and count time back from there.

    `target` may also be the name of a DataFrame's column. If the tracks have a column `target`,
    that is the default. Tracks that never arrive are counted, and only `analyze` uses them.

    Args:
        tracks: What `simulate` or `read_tracks` returns, or a DataFrame with the columns `track`,
            `time` and `value`, and optionally `group` and `target`.
        need_arrival: If False, it is no error that no track arrives.
        **options

    Returns:
        The aligned samples, with counts of what was left out. Pass it to `moments`,
        `covariance` or `analyze`.

    Raises:
        InputError: No track arrives, or an option does not suit the tracks.

    Example:
        >>> import pandas as pd
        >>> table = pd.DataFrame({"track": "a", "time": [0, 1, 2], "value": [5, 3, 1]})
        >>> ts.align(table, target=1).samples
          track  tau  distance
        0     a  2.0       4.0
        1     a  1.0       2.0
        2     a  0.0       0.0
    """
    # Aligning needs pandas, which those who only check its options are spared.
    from targetstate.tracks.alignment.reversal import align_table

    column = options.pop("target") if isinstance(options.get("target"), str) else None
    return align_table(tracks, AlignOptions.from_keywords(options), column, need_arrival)
