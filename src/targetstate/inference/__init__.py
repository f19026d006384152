"""What drives an approach, and whether tracks differ. docs/methods/fitting.md has the method."""

from typing import TYPE_CHECKING, Any

from targetstate.inference.analysis import Analysis
from targetstate.parallel import one_matrix_thread
from targetstate.tracks.analysis_options import AnalyzeOptions
from targetstate.tracks.types import Alignment

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Analysis", "analyze"]


@AnalyzeOptions.as_keywords
def analyze(
    aligned: "Alignment | pd.DataFrame", *, condition: str | None = None, **options: Any
) -> Analysis:
    """Tell whether noise or force drives the approach, and whether the tracks differ.

    It fits dL = f(L) dt + sqrt(D(L)) dW to the tracks, with f and D as smooth curves, as power
    laws, and as each `law` given. It checks each fit, gives each track's own force and noise, and
    compares conditions if there are any. The same data give the same result.

    Args:
        aligned: What `align` returns, or a DataFrame with the columns `track`, `tau` and
            `distance`. With a column `group`, the groups are the independent units. A DataFrame
            lacks the tracks that never arrive, which tell a weak force and its sign.
        condition: A column of the aligned samples that names conditions to compare. Those that
            `read_tracks` has read are compared without it.
        **options

    Returns:
        The curves, the regime, the parameters with their intervals, and the checks. What the data
        cannot tell is "undetermined" or None, with the reasons.

    Raises:
        InputError: A column is missing or not finite, a track changes its group, or an option is
            not valid.
    """
    checked = AnalyzeOptions.from_keywords(options)
    # Importing the compiler takes half a second, which a report without an analysis is spared.
    from targetstate.inference.analysing import verdict

    with one_matrix_thread:
        return verdict(aligned, checked, condition)
