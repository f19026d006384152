"""What drives an approach, and whether the tracks differ. docs/analysis.md has the method."""

from typing import TYPE_CHECKING

from targetstate.inference.results import Analysis

if TYPE_CHECKING:
    import pandas as pd

    from targetstate.alignment import Alignment

__all__ = ["Analysis", "analyze"]


def analyze(aligned: "Alignment | pd.DataFrame") -> Analysis:
    """Fit dL = -gamma L^alpha dt + sqrt(D L^beta) dW to tracks, read backwards from their end.

    `aligned` comes from `align`, or is a table with the columns track, tau and distance. With a
    column group, the groups are the independent units. The same data give the same result.
    """
    from targetstate.inference.verdict import verdict

    return verdict(aligned)
