import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from validation.builds import DEFAULTS, SIMULATED, curves_of, estimates, settings_of, theory_tables

import targetstate as ts
from targetstate.estimation.curves import theory_curves
from targetstate.model.ensemble import tau_grid
from targetstate.pipeline.project import ROOT
from targetstate.validation.claims import ledger as module
from targetstate.validation.claims import setups
from targetstate.validation.claims.ledger import CLAIMS, Evidence, admit, check, ledger
from targetstate.validation.claims.measured import from_prediction, known
from targetstate.validation.claims.setups import SOLVED, changes
from targetstate.validation.claims.verdicts import FAILS, HOLDS, NOT_CHECKED, VERDICTS, judge

BY_NAME = {claim.name: claim for claim in CLAIMS}


@cache
def exact(name):
    if name in SOLVED:
        return module._solved(name)
    curves = theory_curves(*theory_tables(SIMULATED[name], 10).values())["exact"]
    return from_prediction(name, SIMULATED[name].model, curves)


@cache
def ideal():
    """The ledger for simulations without any error."""
    return ledger({name: Evidence(exact(name), exact(name)) for name in SIMULATED})


def admitted(name, paths=300, points=10, setup=None, agreement="agrees", converged=True):
    setup = setup or SIMULATED[name]
    settings = settings_of(name, paths, points, setup)
    tables = next(estimates(setup, paths, points, name)) | theory_tables(setup, points)
    curves = curves_of(settings, tables)
    curves.theories["exact"] = replace(curves.theories["exact"], converged=converged)
    return admit(curves, changes(settings, DEFAULTS), agreement)


def test_the_default_configuration_has_the_ledgers_ensembles():
    assert {name: setup.checksum for name, setup in SIMULATED.items()} == setups.SIMULATED
    assert {name for claim in CLAIMS for name in claim.ensembles} == {*SIMULATED, *SOLVED}
    assert len(BY_NAME) == len(CLAIMS)


def test_the_manual_lists_each_claim_under_its_verdict():
    sections = re.split(r"^#+ ", (ROOT / "docs/claims.md").read_text("utf-8"), flags=re.M)
    listed = {
        name: verdict
        for section in sections
        if (verdict := section.partition("\n")[0].lower()) in VERDICTS
        for name in re.findall(r"`(\w+)`", section)
        if name in BY_NAME
    }
    assert listed == dict(zip(ideal()["claim"].tolist(), ideal()["verdict"].tolist(), strict=True))


@pytest.mark.parametrize(
    ("name", "ratio"),
    [
        # From the reference moments, or from closed forms.
        ("fig3_beta_0", 0.98007),
        ("fig3", 2.1562 / (20**1.25 / 4.5 * 0.2)),
        ("covariance_rises_with_spread", 23 / 15),
        ("noise_variance_bends", 2 ** (1 / 3)),
        ("value_of_cv_tells_the_regime", (0.090704**0.5 / 0.71365) / (1.9939**0.5 / 5.8315)),
        ("variance_definition", 1 + (0.71365**2 - 0.71365) / 0.090704),
    ],
)
def test_the_numbers_behind_the_verdicts(name, ratio):
    assert ideal()["exact"][ideal()["claim"] == name] == pytest.approx(ratio, rel=2e-4)


def distorted(moments, rng):
    """Other physics: the mean, the spread and the correlation get other sizes and exponents."""
    tau = moments.tau / moments.tau[-1]
    mean, spread = (rng.uniform(0.3, 3) * tau ** rng.uniform(-1, 1) for _ in range(2))
    memory = (np.minimum.outer(tau, tau) / np.maximum.outer(tau, tau)) ** rng.uniform(0, 2)
    covariance = moments.covariance * np.outer(spread, spread) * memory
    return replace(moments, mean=moments.mean * mean, covariance=covariance)


@pytest.mark.parametrize("claim", CLAIMS, ids=BY_NAME)
def test_other_results_flip_each_verdict(claim):
    true, rng = [exact(name) for name in claim.ensembles], np.random.default_rng(1)
    others = [[distorted(one, rng) for one in true] for _ in range(20)]
    if claim.name == "fig2_as_printed":
        others = [[exact(one.name.replace("printed", "noise")) for one in true]]
    elif claim.name == "shallow_force_near":
        others = [[exact("α = −0.5, far")]]
    elif claim.name == "variance_definition":
        others = [[replace(one, mean=known(np.ones(10))) for one in true]]
    elif claim.name == "variance_shows_beta_with_spread":
        others = [[exact("force, wide γ")]]
    elif claim.name == "cross_term_is_negligible":
        others = [[replace(one, model=replace(one.model, beta=1)) for one in true]]
    assert {judge(claim, other).verdict for other in others} - {judge(claim, true).verdict}


def test_the_papers_size_decides_what_a_small_ensemble_cannot():
    claim = BY_NAME["force_variance_is_linear"]
    small, large = (
        check(claim, {"force_beta_0": admitted("force_beta_0", paths)}) for paths in (300, 20_000)
    )
    assert (small.verdict, "Too few paths" in small.reason) == (NOT_CHECKED, True)
    assert large.verdict == HOLDS
    assert 0 < abs(large.simulated - large.exact) < 3 * large.simulated_se


@pytest.mark.parametrize("paths", [1, 30, 300])
def test_small_ensembles_give_the_same_verdict_or_none(paths):
    found = ledger({name: admitted(name, paths) for name in SIMULATED})
    checked = found["verdict"] != NOT_CHECKED
    assert (found["verdict"] == ideal()["verdict"])[checked].all()
    assert ((found["reason"] == "") == checked).all()
    assert checked[found["ensembles"] != ""].any() == (paths > 1)


def test_without_ensembles_only_theory_is_checked():
    found = ledger({})
    assert ((found["verdict"] == NOT_CHECKED) == (found["ensembles"] != "")).all()
    assert found["reason"][found["claim"] == "fig3_beta_0"] == "force_beta_0 is not simulated."


SETUP = SIMULATED["force_beta_0"]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"setup": replace(SETUP, model=replace(SETUP.model, D=0.1))}, "D = 0.1 instead of 0.2"),
        ({"setup": replace(SETUP, start=ts.Uniform(9, 11))}, "start = {uniform: [9.0, 11.0]}"),
        ({"setup": replace(SETUP, tau_max=2)}, "tau_max = 2.0 instead of 10.0"),
        ({"points": 4}, "fewer than 5 tau_points"),
        ({"converged": False}, "did not converge"),
        ({"agreement": "disagrees"}, "disagrees with the exact theory"),
    ],
)
def test_an_unfit_ensemble_gives_its_reason(change, reason):
    found = check(BY_NAME["fig3_beta_0"], {"force_beta_0": admitted("force_beta_0", **change)})
    assert (found.verdict, reason in found.reason) == (NOT_CHECKED, True)


def written_as(force, noise="0.2"):
    kept = {key: DEFAULTS["force_beta_0"][key] for key in ("name", "start", "tau_max")}
    return kept | {"force": force, "noise": noise, "parameters": {}, "escape": None}


def test_a_law_with_expressions_is_the_papers_only_if_it_is_the_same_power_law():
    assert not changes(written_as("-1 / L"), DEFAULTS)
    assert list(changes(written_as("-2 / L"), DEFAULTS)) == ["gamma"]
    for other in (written_as("-1 / L - L"), written_as("-1 / L") | {"escape": 30}):
        assert "not one of the paper's" in changes(other, DEFAULTS)["model"]
    assert changes(written_as("-2 / L"), {"force_beta_0": written_as("-1 / L - L")})


def test_an_alpha_without_a_force_is_no_change():
    assert not changes(settings_of("noise_beta_0", 1, 1) | {"alpha": -1}, DEFAULTS)


def test_an_edited_default_configuration_is_not_taken_for_the_paper():
    edited = DEFAULTS["force_beta_0"] | {"D": 0.3}
    assert changes(edited, {"force_beta_0": edited}) and changes(edited, {})
    assert not changes(DEFAULTS["force_beta_0"], {"force_beta_0": edited})


def test_ensembles_on_different_grids_are_not_compared():
    ensembles = {"force_beta_0": admitted("force_beta_0", points=5)}
    ensembles["force_near_start"] = admitted("force_near_start")
    assert "tau_points" in check(BY_NAME["start_is_forgotten"], ensembles).reason


def test_a_fine_grid_does_not_turn_a_verdict_on_its_first_points():
    name, claim = "force_beta_minus_half", BY_NAME["fig3"]
    fine = from_prediction(
        name, exact(name).model, ts.theory.exact(exact(name).model, [0.005, 1, 10])
    )
    assert judge(claim, [fine]).verdict == FAILS
    assert judge(claim, [fine.beyond(0.01)]).verdict != FAILS
    assert admitted(name, 30, 200).exact.tau == pytest.approx(tau_grid(10, 200)[1:])
