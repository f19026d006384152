"""What drives an approach, and whether the tracks differ. docs/analysis.md has the method."""

from typing import TYPE_CHECKING

from targetstate.inference.analysis import Analysis
from targetstate.tracks.types import Alignment

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Analysis", "analyze"]


def analyze(aligned: "Alignment | pd.DataFrame") -> Analysis:
    """Tell whether noise or force drives the approach, and whether the tracks differ.

    It fits dL = -gamma L^alpha dt + sqrt(D L^beta) dW to the tracks, read backwards from their
    end, and checks the fit. The same data give the same result.

    Args:
        aligned: What `align` returns, or a DataFrame with the columns `track`, `tau` and
            `distance`. With a column `group`, the groups are the independent units.

    Returns:
        The regime, the parameters with their intervals, and the checks. Too few data, or data
        that no such diffusion describes, give the regime "undetermined" with the reasons.

    Raises:
        InputError: A column is missing or not finite, or a track changes its group.
    """
    # Importing the compiler takes half a second, which a report without an analysis is spared.
    from targetstate.inference.verdict import verdict

    return verdict(aligned)
