"""Which figures an analysis has. The report shows them, and each is a page of fit.pdf."""

from matplotlib.figure import Figure

from targetstate.inference.results import Findings
from targetstate.plotting.diagnostics import fit_figure, residual_figure, scheme_figure
from targetstate.plotting.dynamics import dynamics_figure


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
    return figures
