"""What Snakemake learns of the kinds of figure, and what that and a figure's job import."""

import subprocess
import sys

import pytest

from targetstate.plotting.kinds import all_kinds, module_of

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


def test_each_kind_has_a_module_that_draws():
    for name in all_kinds():
        assert callable(module_of(name).draw)
