"""Which figures an analysis has. The report shows them, and each is a page of fit.pdf."""

from targetstate.inference.results import Findings
from targetstate.plotting.conditions import name_in_figure
from targetstate.plotting.diagnostics import fit_figure, residual_figure, scheme_figure
from targetstate.plotting.drawing import Figure
from targetstate.plotting.dynamics import dynamics_figure
from targetstate.plotting.tracks import tracks_figure


def fit_figures(analysis: Findings) -> dict[str, Figure]:
    """The figure "dynamics" is always there, and comes first."""
    figures = {"dynamics": dynamics_figure(analysis)}
    smooth = "smooth fit" if analysis.dynamics.fits else "smooth fit (fails a check)"
    power = "power law" if analysis.model_fits else "closest power law (not accepted)"
    for name, curves, label in (
        ("smooth", analysis.dynamics.curves, smooth),
        ("power_law", analysis.curves, power),
    ):
        if curves:
            figures[f"{name}_fit"] = fit_figure(curves, label)
            figures[f"{name}_residuals"] = residual_figure(curves, label)
    if analysis.paper_scheme:
        figures["scheme"] = scheme_figure(analysis.paper_scheme.curves)
    if analysis.tracks is not None:
        figures["tracks"] = tracks_figure(analysis.tracks)
    return figures


def condition_figures(analysis: Findings, name: str) -> dict[str, Figure]:
    """Fewer, since there may be many conditions. Their curves are in one figure for all."""
    whose = f" of {name_in_figure(name)}"
    figures = {"tracks": tracks_figure(analysis.tracks, whose)}
    if curves := analysis.dynamics.curves:
        label = f"smooth fit{whose}" + " (fails a check)" * (not analysis.dynamics.fits)
        figures["smooth_fit"] = fit_figure(curves, label)
        figures["smooth_residuals"] = residual_figure(curves, label)
    return figures
