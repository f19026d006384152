"""What Snakemake learns of the kinds of figure, and what that and a figure's job import."""

import subprocess
import sys

import pytest
from pages import text_of

import targetstate as ts
from targetstate.pipeline.config.figures import KINDS
from targetstate.plotting import kinds, marks
from targetstate.plotting.drawing import record
from targetstate.plotting.kind import FigureKind
from targetstate.plotting.kinds import all_kinds, module_of
from targetstate.plotting.page import Page

HEAVY = {"matplotlib", "matplotlib.pyplot", "numba", "pandas", "scipy", "targetstate.theory"}


def heavy_imports(code):
    """Those that the code makes in a new interpreter."""
    words = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    return HEAVY & {*done.stdout.split()}


def test_the_declarations_import_nothing_heavy():
    assert not heavy_imports("from targetstate.plotting.kinds import all_kinds; all_kinds()")


@pytest.mark.slow
def test_the_papers_figures_import_only_matplotlib():
    kinds = "from targetstate.plotting.kinds import covariance_matrices, moments, trajectories"
    assert heavy_imports(kinds) == {"matplotlib"}


def test_a_kind_that_draws_a_whole_page_works_but_is_no_part(monkeypatch):
    def draw(content):
        page, [ensemble] = Page(content.style), content.ensembles
        entry = marks.entry(marker="none", color=content.looks()[ensemble.name]["color"])
        page.legend([entry], [page.named(ensemble.name, ["its own"])])
        [panel] = page.panels("a", height=2)
        record(
            panel, ensemble.name, "simulation", "count", value=len(ensemble.table("paths")["track"])
        )
        return page.finish()

    function = ts.plot.forces
    monkeypatch.setitem(kinds._DECLARED, "forces", kind := FigureKind(draw, tables=("paths",)))
    monkeypatch.setitem(KINDS, "forces", kind)
    run = ts.simulate(ts.Model(beta=0, gamma=0, D=1), start=1, trajectories=7, tau_max=1, seed=1)
    figure = function({"mine": run})
    assert "mine" in text_of(figure) and ts.plot.numbers(figure)["value"].tolist() == [7]
    with pytest.raises(ts.InputError, match="Give its FigureKind a panel"):
        ts.plot.composite({"a": {"kind": "forces"}}, ensembles=run)


def test_each_kind_has_a_module_that_draws():
    for name in all_kinds():
        assert callable(module_of(name).draw)
