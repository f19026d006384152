"""Densities, lifetimes, parts of the covariance and forces: simulation against the exact theory."""

from dataclasses import replace

import numpy as np
import pytest
from objects import CASES, ensemble, force, mistaken, simulated, z_scores

import targetstate as ts
from targetstate.estimation import subpopulations
from targetstate.estimation.stored import THEORY_TABLES
from targetstate.paper.lifetimes import lifetime_sample, lifetimes
from targetstate.paper.overlays import (
    NOT_CONVERGED,
    decomposition,
    densities,
    forces,
)
from targetstate.theory.solver import refinement


def of_density(stored):
    return z_scores(*densities(stored, [0, 4, 9], 12).overlays.values())


def of_lifetimes(stored):
    found = lifetimes(lifetime_sample(stored), 8, logarithmic=True)
    return z_scores(found.density, found.survival)


def of_parts(stored):
    found = decomposition(stored, [2])
    parts = [each[part] for each in (found.variance, found.cuts[2]) for part in each]
    # Without noise, the part within is rounding error.
    return z_scores(*parts, least_error=1e-9)


def of_forces(stored):
    return z_scores(forces(stored, 8).steps)


@pytest.mark.parametrize("scores", [of_density, of_lifetimes, of_parts, of_forces])
@pytest.mark.parametrize(
    "name",
    [name if name == "force" else pytest.param(name, marks=pytest.mark.slow) for name in CASES],
)
def test_simulation_agrees_with_its_own_theory_only(name, scores):
    right = scores(ensemble(name))
    assert len(right) >= 5
    assert np.abs(right).max() < 4.5
    assert np.abs(scores(mistaken(name))).max() > 4.5


@pytest.mark.slow
def test_blocks_change_no_estimate_and_batches_keep_the_parts(monkeypatch):
    whole = ensemble("escape")

    def blocks(name):
        table = whole.table(name)
        ends = np.searchsorted(table["track"], [0, 1, 3000, 9000, 15000, 19990, 20000])
        return ({k: v[rows] for k, v in table.items()} for rows in map(slice, ends, ends[1:]))

    parted = replace(whole, blocks=blocks)
    for scores in (of_density, of_parts, of_forces):
        assert scores(parted) == pytest.approx(scores(whole), abs=1e-7)
    together = decomposition(whole, []).variance["within"].estimates
    monkeypatch.setattr(subpopulations, "_BATCH", 1500)
    apart = decomposition(parted, []).variance["within"].estimates
    assert 0 < np.abs((apart.value - together.value) / together.error).max() < 2
    assert apart.error == pytest.approx(together.error, rel=0.2)


@pytest.mark.parametrize("name", ["force", "escape"])
def test_without_a_simulation_the_theory_finds_the_range_of_lifetimes(name):
    low, high = lifetime_sample(replace(ensemble(name), tables=THEORY_TABLES)).span
    seen = lifetime_sample(ensemble(name)).lifetimes
    assert np.mean((low < seen) & (seen < high)) > 0.99
    assert np.quantile(seen, 0.002) / 2 < low and high < 2 * np.quantile(seen, 0.998)


def test_notes_say_what_is_left_out():
    escaping = ensemble("escape")
    escaped = np.sum(escaping.table("paths")["status"] == "escaped")
    assert lifetime_sample(escaping).notes == [f"Of 20,000 paths, {escaped:,} escaped."]
    # The mean of 1 / (1 + exp(2 v)) over both v.
    assert densities(escaping, [0], 30).notes[0] == "Only the 54% that arrive count."
    fixed = simulated(force(D=0), 20, 8, paths=40)
    assert densities(fixed, [9], 30).notes == ["At τ = 8, all paths are at L = 4."]
    assert lifetime_sample(fixed).notes == ["All paths live 200."]
    assert not decomposition(fixed, []).variance["within"].estimates.value.any()


@pytest.mark.slow
def test_a_theory_that_fails_says_so_and_leaves_the_simulation(monkeypatch):
    weak = simulated(force(D=1e-30, gamma=ts.Uniform(1, 2)), 20, 10, paths=200)
    found = densities(weak, [9], 5)
    assert found.notes[0].startswith("There is no exact theory. The noise is so weak")
    assert np.isnan(found.overlays[9].exact).all() and found.overlays[9].estimates.value.any()

    # The average over gamma needs more subpopulations than this allows.
    monkeypatch.setattr(refinement, "_BUDGET", 0)
    narrow = simulated(force(D=0.01, gamma=ts.Uniform(0.5, 2.5)), 4, 1, paths=200, points=2)
    assert NOT_CONVERGED in densities(narrow, [1], 10).notes
    assert NOT_CONVERGED in forces(narrow, 5).notes
    assert NOT_CONVERGED in lifetimes(lifetime_sample(narrow), 5, logarithmic=False).notes
