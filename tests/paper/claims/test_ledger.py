import html
import re
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from paper.builds import DEFAULTS, SIMULATED, curves_of, estimates, settings_of, theory_tables

import targetstate as ts
from targetstate.estimation.curves import theory_curves
from targetstate.model.ensemble import tau_grid
from targetstate.paper.claims import (
    APPROXIMATE,
    FAILS,
    HOLDS,
    NOT_CHECKED,
    NOT_CLAIMED,
    VERDICTS,
    setups,
)
from targetstate.paper.claims.gate import records
from targetstate.paper.claims.ledger import Evidence, admit, check, ledger, search, solved
from targetstate.paper.claims.ratios import as_measured, from_prediction
from targetstate.paper.claims.setups import changes
from targetstate.paper.claims.statements import CLAIMS
from targetstate.paper.claims.verdicts import Search, judge
from targetstate.pipeline.project import ROOT
from targetstate.report.claims_page import render_page

# The searches for counterexamples solve hundreds of ensembles.
pytestmark = pytest.mark.slow

BY_NAME = {claim.name: claim for claim in CLAIMS}
RELEASED = """
    start_is_forgotten steep_force_dominates shallow_force_far shallow_force_near
    variance_definition fig2_as_printed fig2_alpha_plus_1 fig2_without_force
    noise_cv_is_constant noise_variance_bends noise_variance_is_linear covariance_is_flat
    covariance_lasts_with_beta fig3_beta_0 fig3 fig3_error_grows force_mean_shows_alpha
    force_variance_bends force_variance_is_linear force_covariance_ignores_beta
    force_covariance_follows_alpha gamma_spread_is_hidden_by_noise fig4 fig4_to_tau_10
    mean_hides_spread noise_variance_hides_spread noise_cv_is_constant_with_spread
    covariance_rises_with_spread covariance_rises_more_with_more_spread fig5_D fig5_gamma figS5
    D_spread_acts_as_its_mean force_mean_hides_spread even_spread_keeps_mean
    variance_grows_with_gamma_spread force_variance_hides_spread covariance_shows_gamma_spread
    covariance_stops_decaying cross_term_is_negligible only_homogeneous_force_has_constant_cv
    constant_cv_tells_the_regime value_of_cv_tells_the_regime variance_shows_beta
    variance_shows_beta_with_spread
"""


@cache
def exact(name):
    curves = theory_curves(*theory_tables(SIMULATED[name], 10).values())["exact"]
    return from_prediction(name, SIMULATED[name].model, curves)


@cache
def ideal():
    """The ledger for simulations without any error."""
    return ledger({name: Evidence(exact(name), exact(name)) for name in SIMULATED})


def row(name):
    return next(entry for entry in records(ideal()) if entry["claim"] == name)


def admitted(name, paths=300, points=10, setup=None, agreement="agrees", converged=True):
    setup = setup or SIMULATED[name]
    settings = settings_of(name, paths, points, setup)
    tables = next(estimates(setup, paths, points, name)) | theory_tables(setup, points)
    curves = curves_of(settings, tables)
    curves.theories["exact"] = replace(curves.theories["exact"], converged=converged)
    return admit(curves, changes(settings, DEFAULTS), agreement)


def test_the_default_configuration_has_the_ledgers_ensembles():
    assert {name: setup.checksum for name, setup in SIMULATED.items()} == setups.SIMULATED
    assert {name for claim in CLAIMS for name in claim.ensembles} == set(SIMULATED)
    assert len(BY_NAME) == len(CLAIMS)


def test_each_released_claim_has_its_row():
    assert len(set(RELEASED.split()) & set(ideal()["claim"])) == 45


def test_only_the_papers_statements_count_and_each_observation_once():
    counted = [claim for claim in CLAIMS if not claim.part_of]
    assert [claim.name for claim in counted] == ideal()["claim"][ideal()["counted"]].tolist()
    assert all(claim.graded and claim.source != "Ours" for claim in counted)
    assert {claim.part_of for claim in CLAIMS} - {""} <= {claim.name for claim in counted}
    # Two rows with the same measure and the same number, other than 1, report the same thing.
    found = [(claim.measure, round(row(claim.name)["exact"], 3)) for claim in counted]
    effects = [entry for entry in found if abs(entry[1] - 1) > 0.01]
    assert len(set(effects)) == len(effects)
    assert {"figS5", "value_of_cv_tells_the_regime"}.isdisjoint(claim.name for claim in counted)


def test_each_statement_that_holds_beyond_a_figure_survived_a_search():
    for entry in records(ideal()):
        assert entry["conditions"] and entry["search"]
        if entry["counted"] and entry["verdict"] != FAILS and not entry["claim"].startswith("fig"):
            assert entry["search_size"] >= 3 and entry["counterexamples"] == 0, entry["claim"]


def test_a_counterexample_overrules_the_papers_example():
    """The CV tells Fig. 5 from noise, and the search has a spread for which it does not."""
    fig5, general = BY_NAME["value_of_cv_in_fig5"], BY_NAME["value_of_cv_tells_the_regime"]
    evidence = {name: Evidence(exact(name), exact(name)) for name in fig5.ensembles}
    [found] = records(ledger(evidence, [replace(fig5, search=general.search)]))
    assert (row(fig5.name)["verdict"], found["verdict"]) == (HOLDS, FAILS)
    assert (found["counterexamples"], "log-normal" in found["case"]) == (1, True)
    assert np.isnan(found["simulated"])


def test_a_search_that_does_not_converge_gives_no_verdict(monkeypatch):
    solve = ts.theory.exact
    monkeypatch.setattr(ts.theory, "exact", lambda *a: replace(solve(*a), converged=False))
    claim = BY_NAME["variance_shows_beta"]
    cases = ((replace(SIMULATED["force_beta_0"], tau_max=0.123),),)
    [found] = records(ledger({}, [replace(claim, search=Search("", cases))]))
    assert (found["verdict"], "did not converge" in found["reason"]) == (NOT_CHECKED, True)


def test_a_covariance_is_given_as_the_figure_draws_it():
    setup, tau = SIMULATED["force_het_D_wide"], np.arange(1, 11.0)
    drawn = ts.theory.exact(setup.model, tau, setup.start), ts.theory.paper(setup.model, tau)
    ratios = drawn[0].covariance / drawn[1].covariance
    found = row("fig5_D")
    assert found["covariance_ratio"] == pytest.approx(ratios.min(), rel=1e-3)
    assert found["covariance_ratio"] < 0.9 < found["covariance_scaled"]
    assert found["covariance_case"] == "covariance of force_het_D_wide, at τ = 10 and τ′ = 1"


def test_each_claim_on_scaled_covariances_has_both_measures():
    for entry in records(ideal()):
        compares = entry["measure"].startswith("Moments") or entry["claim"].startswith("cross_term")
        if compares:
            assert np.isfinite([entry["covariance_ratio"], entry["covariance_scaled"]]).all(), entry


def test_the_page_explains_both_measures_and_says_where_the_plain_one_is_beyond_the_limit():
    page = " ".join(render_page(ideal(), {"verdict": np.array([])}, 1).split())
    assert "their difference over both standard deviations" in page
    entries = dict(re.findall(r'<tr id="(\w+)"(.*?)</tr>', page))
    assert f"plain ratio is {row('fig5_D')['covariance_ratio']:.3f}" in entries["fig5_D"]
    assert "beyond the limit of 20%" in entries["shallow_force_far"]
    assert "beyond the limit" not in entries["fig3_beta_0"]


def opening_of(page):
    """By heading, the text above the tables."""
    _, *sections = page.partition("<table>")[0].split("<h2")
    parts = (section.partition(">")[2].partition("</h2>") for section in sections)
    return {title: " ".join(re.sub("<.*?>", "", text).split()) for title, _, text in parts}


def test_the_page_opens_with_what_does_not_hold_in_sentences():
    opening = opening_of(render_page(ideal(), {"verdict": np.array([])}, 1, DEFAULTS))
    titles = list(opening)[:3]
    assert titles == [
        "What does not hold as printed",
        "What holds only approximately",
        "What holds",
    ]
    for title, verdict in zip(titles, (FAILS, APPROXIMATE, HOLDS), strict=True):
        for entry in records(ideal()):
            is_listed = entry["statement"] in html.unescape(opening[title])
            assert not entry["counted"] or is_listed == (entry["verdict"] == verdict), entry[
                "claim"
            ]
    miss = f"miss the exact mean by up to a factor of {row('fig2_as_printed')['exact']:.0f}."
    assert f"{miss} That is for α = −1, β = 1, γ = 1, D = 0.2, start = 3" in opening[titles[0]]
    assert "Of the 21 cases that we solved, 8 contradict" in opening[titles[0]]


def test_the_opening_follows_the_rows_and_escapes_their_text():
    claims = {key: column.astype(object) for key, column in ideal().items()}
    changed = claims["claim"] == "covariance_is_flat"
    for key, value in {"verdict": FAILS, "exact": 1.37, "case": "<b>{mine}</b>"}.items():
        claims[key][changed] = value
    claims["verdict"][claims["claim"] == "fig2_as_printed"] = NOT_CHECKED
    page = render_page(claims, {"verdict": np.array([])}, 1)
    opening = opening_of(page)
    failing = opening["What does not hold as printed"]
    assert "It is 1.37, and should be 1. That is for &lt;b&gt;{mine}&lt;/b&gt;." in failing
    assert "agree perfectly" in opening["What could not be checked"]
    assert "agree perfectly" not in failing and "<b>" not in page


def test_the_manual_lists_each_claim_under_its_verdict():
    sections = re.split(r"^#+ ", (ROOT / "docs/methods/claims.md").read_text("utf-8"), flags=re.M)
    listed = {
        (name, heading)
        for section in sections
        if (heading := section.partition("\n")[0].lower()) in (*VERDICTS, "not counted")
        for name in re.findall(r"`(\w+)`", section)
        if name in BY_NAME
    }
    assert listed == {
        (entry["claim"], entry["verdict"] if entry["counted"] else "not counted")
        for entry in records(ideal())
    }
    counts = Counter(ideal()["verdict"][ideal()["counted"]].tolist())
    sentence = "Of {} statements, {} hold, {} hold approximately and {} do not hold as printed."
    numbers = (counts.total(), *(counts[verdict] for verdict in VERDICTS[:3]))
    assert sentence.format(*numbers) in " ".join(sections[1].split())


@pytest.mark.parametrize(
    ("name", "ratio"),
    [
        # From the reference moments, or from closed forms.
        ("fig3_beta_0", 0.98007),
        ("fig3", 2.1562 / (20**1.25 / 4.5 * 0.2)),
        ("covariance_rises_with_spread", 23 / 15),
        ("noise_variance_bends", 2 ** (1 / 3)),
        ("value_of_cv_in_fig5", (0.090704**0.5 / 0.71365) / (1.9939**0.5 / 5.8315)),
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


@pytest.mark.parametrize("name", [claim.name for claim in CLAIMS if claim.graded])
def test_other_results_flip_each_verdict(name):
    claim, rng = BY_NAME[name], np.random.default_rng(1)
    true = [exact(ensemble) for ensemble in claim.ensembles]
    if not true:
        case = [finding.case for finding in search(claim)].index(row(name)["search_case"])
        true = [solved(setup, claim.search.by_formulas) for setup in claim.search.cases[case]]
    others = [[distorted(moments, rng) for moments in true] for _ in range(60)]
    if name == "fig2_as_printed":
        others = [[exact(moments.name.replace("printed", "noise")) for moments in true]]
    elif name == "variance_definition":
        others = [[replace(moments, mean=as_measured(np.ones(10))) for moments in true]]
    elif name == "variance_shows_beta_with_spread":
        others = [[exact("force_het_gamma_wide")]]
    elif name == "only_homogeneous_force_has_constant_cv":
        others = [[exact("force_beta_0")]]
    elif name.startswith("cross_term"):
        others = [
            [replace(moments, model=replace(moments.model, beta=b)) for moments in true]
            for b in (0, 1)
        ]
    assert {judge(claim, other).verdict for other in others} - {judge(claim, true).verdict}


def test_what_the_paper_does_not_say_is_not_graded():
    for name, ratio in (("fig4_to_tau_10", 0.8325), ("shallow_force_at_fixed_D", 0.4473)):
        assert (row(name)["verdict"], row(name)["counted"]) == (NOT_CLAIMED, False)
        assert row(name)["exact"] == pytest.approx(ratio, abs=2e-4)


def test_the_constant_cv_is_held_against_the_paper_once_and_not_for_its_own_exception():
    assert row("only_homogeneous_force_has_constant_cv")["verdict"] == HOLDS
    claim = BY_NAME["constant_cv_tells_the_regime"]
    assert {finding.verdict for finding in search(claim)} == {FAILS} and not claim.ensembles
    assert all(setup.model.beta != setup.model.alpha + 1 for (setup,) in claim.search.cases)


def test_the_cross_term_is_not_negligible_at_the_papers_noise():
    shares = [finding.exact - 1 for finding in search(BY_NAME["cross_term_in_fig5"])]
    for share, (low, high) in zip(shares, [(0.5, 1.5), (0.5, 2.5)], strict=True):
        # Eq. 36 for alpha = -1 and beta = 0, per unit of tau.
        root, inverse = ((high**p - low**p) / (p * (high - low)) for p in (1.5, 0.5))
        cross = 0.1 * 5 * (1 - root * inverse)
        assert share == pytest.approx(-cross / (0.1 + cross + low + high - 2 * root**2))
    assert np.round(shares, 2).tolist() == [0.09, 0.12]
    found = row("cross_term_is_negligible")
    assert (found["verdict"], found["counterexamples"], found["search_size"]) == (FAILS, 42, 48)


def test_false_alarms_lie_beyond_the_crossover():
    claim = BY_NAME["covariance_reveals_heterogeneity"]
    alarms = {
        setup: finding.exact
        for (setup,), finding in zip(claim.search.cases, search(claim), strict=True)
        if finding.verdict == FAILS
    }
    assert (len(alarms), len(claim.search.cases)) == (8, 21)
    assert alarms[setups.Setup(ts.Model(alpha=1, beta=1, gamma=1, D=0.2), 3, 2)] > 1.6
    for setup in alarms:
        reached = solved(setup, False).mean.value[-1]
        assert reached > 2 * ts.theory.crossover_distance(setup.model)
    assert row("false_alarm_against_fig4")["exact"] == pytest.approx(2.779 / 1.706, rel=1e-3)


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
