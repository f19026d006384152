"""The reference tables are current, and a comparison with them tells rounding from a fault."""

import re
import shutil
from dataclasses import replace

import pytest
from paper.rebuilds import REFERENCE, as_claims, rebuilt

from targetstate.errors import InputError
from targetstate.estimation.stored import THEORY_TABLES, StoredEnsemble
from targetstate.paper.claims.statements import CLAIMS
from targetstate.paper.reference import (
    DISAGREES,
    NOT_COMPARED,
    SAME,
    WITHIN,
    Compared,
    RecordedVerdict,
    compare_rebuild,
    conclusion,
    defining,
    overview,
    passes,
    record,
)
from targetstate.pipeline import verification
from targetstate.pipeline.config.layers import read_layer
from targetstate.pipeline.config.plan import make_plan
from targetstate.pipeline.project import ROOT

NAME = "noise_beta_1"
VERDICTS = [RecordedVerdict("simulated", "holds", NAME), RecordedVerdict("solved", "holds", "")]
STALE = "Renew the reference tables with: ./run snakemake rewrite_reference --cores 2"


@pytest.fixture(scope="module")
def plan():
    return make_plan([read_layer(ROOT / "config.yaml")])


@pytest.fixture
def reference(tmp_path):
    """Of one ensemble as this machine builds it, read back from `tmp_path`."""
    verification.write_reference(record([rebuilt(NAME)], as_claims(VERDICTS)), tmp_path)
    return verification.read_reference(tmp_path)


def compared(reference, *ensembles, verdicts=VERDICTS):
    return compare_rebuild(reference, ensembles, as_claims(verdicts))


def outcomes(rows):
    """The worst of the simulation, the paper's formulas, the exact theory and the ledger."""
    order = [SAME, WITHIN, NOT_COMPARED, DISAGREES].index
    sources = ("simulation", "paper", "exact", "ledger")
    return [max((r.outcome for r in rows if r.source == source), key=order) for source in sources]


def test_the_tables_have_the_default_ensembles_and_the_ledgers_claims(plan):
    names = verification.covered(plan)
    assert {name: defining(plan.ensembles[name]) for name in names} == REFERENCE.settings, STALE
    assert [row.claim for row in REFERENCE.verdicts] == [claim.name for claim in CLAIMS], STALE


@pytest.mark.parametrize(
    "name", [NAME, pytest.param("sketch_both", marks=pytest.mark.slow), "force_7000_gamma_wide"]
)
def test_the_tables_have_the_numbers_that_the_code_gives(name):
    rows = compared(REFERENCE._replace(verdicts=[]), rebuilt(name), verdicts=[])
    assert passes(rows), STALE
    # A few flipped paths stay below this, and another sample does not.
    simulated = [row.errors for row in rows if (row.name, row.source) == (name, "simulation")]
    assert len(simulated) == 12 and max(simulated) < 0.5, STALE


def test_the_same_build_is_the_same_to_rounding(reference):
    rows = compared(reference, rebuilt(NAME))
    assert outcomes(rows) == [SAME] * 4 and passes(rows)
    assert "Verified: all 35 entries are the same to rounding." in conclusion(rows, "t.csv")


@pytest.mark.parametrize(
    ("fault", "expected", "line"),
    [
        ({"simulator": 1.05}, [DISAGREES, SAME, SAME, SAME], f"Simulation, {NAME}: mean at tau"),
        ({"solver": 1.001}, [SAME, DISAGREES, DISAGREES, SAME], f"Exact theory, {NAME}: "),
    ],
    ids=["simulator", "solver"],
)
def test_a_wrong_D_disagrees(reference, tmp_path, fault, expected, line):
    rows = compared(reference, rebuilt(NAME, **fault))
    assert outcomes(rows) == expected
    verification.write_rows(table := tmp_path / "comparison.csv", Compared, rows)
    read_back = verification.read_rows(table, Compared)
    assert not passes(read_back) and overview(read_back) == overview(rows)
    message = rf"(?s)Not verified: \d+ of 35 entries disagree.*{line}"
    assert re.match(message, conclusion(read_back, "t.csv"))


@pytest.mark.parametrize(
    ("source", "factor", "outcome", "words"),
    [
        ("simulation", 1 + 1e-9, SAME, "same to rounding"),
        ("simulation", 1 + 1e-4, WITHIN, "can flip a random path"),
        ("simulation", 1.02, WITHIN, "more than a few flipped paths"),
        ("simulation", 1.05, DISAGREES, "standard errors"),
        ("exact", 1 + 1e-4, WITHIN, "1 of them only within"),
        ("exact", 1 + 3e-4, DISAGREES, "off by 3e-04 of the value"),
        ("paper", 1 + 1e-7, DISAGREES, "off by 1e-07 of the value"),
        ("paper", None, DISAGREES, "(reference: missing)"),
    ],
)
def test_a_changed_table_is_seen(reference, source, factor, outcome, words):
    (old,) = [number for number in reference.numbers if number.key == (NAME, source, "mean", 1, 1)]
    numbers = [number for number in reference.numbers if number != old]
    if factor:
        numbers.append(old._replace(value=factor * old.value))
    rows = compared(reference._replace(numbers=numbers), rebuilt(NAME))
    assert [row.outcome for row in rows if row.outcome != SAME] == (
        [] if outcome == SAME else [outcome]
    )
    assert passes(rows) == (outcome != DISAGREES)
    assert words in " ".join(conclusion(rows, "t.csv").split())


def test_a_solution_that_no_longer_converges_disagrees(reference):
    ensemble = rebuilt(NAME)
    ensemble.theories["exact"] = replace(ensemble.theories["exact"], converged=False)
    assert outcomes(compared(reference, ensemble)) == [SAME, SAME, DISAGREES, SAME]


def test_a_changed_a_lost_and_an_added_verdict_are_named(reference):
    verdicts = [VERDICTS[0]._replace(verdict="not checked"), RecordedVerdict("new", "holds", "")]
    rows = compared(reference, rebuilt(NAME), verdicts=verdicts)
    assert not passes(rows)
    assert conclusion(rows, "t.csv").splitlines()[1:4] == [
        "  Verdicts, simulated: verdict is not checked (reference: holds)",
        "  Verdicts, solved: verdict is missing (reference: holds)",
        "  Verdicts, new: verdict is holds (reference: missing)",
    ]


def test_another_seed_is_an_independent_sample(reference):
    rows = compared(reference, rebuilt(NAME, seed=2))
    assert {row.outcome for row in rows if row.source == "simulation"} == {WITHIN}
    assert outcomes(rows) == [WITHIN, SAME, SAME, SAME] and passes(rows)
    assert f"independent sample, since it has another seed: {NAME}" in overview(rows)


@pytest.mark.parametrize(
    ("changes", "theory", "note"),
    [
        ({"D": 0.3}, NOT_COMPARED, "Not compared, since it has D = 0.3 instead of 0.2"),
        ({"trajectories": 50}, SAME, "theory only, since it has trajectories = 50 instead of"),
        ("theory", SAME, f"theory only, since it has simulate: false: {NAME}"),
        ("removed", NOT_COMPARED, "Not compared, since it is not in the configuration"),
    ],
)
def test_what_the_user_changed_is_named_and_never_agrees(reference, changes, theory, note):
    ensemble = rebuilt(NAME)
    if isinstance(changes, dict):
        ensembles = [replace(ensemble, settings=ensemble.settings | changes)]
    else:
        ensembles = [rebuilt(NAME, tables=THEORY_TABLES)] if changes == "theory" else []
    rows = compared(reference, *ensembles)
    assert outcomes(rows) == [NOT_COMPARED, theory, theory, NOT_COMPARED]
    assert note in overview(rows) and "rest on those: 1 verdict" in overview(rows)
    # The solved claim still agrees, which alone is no success.
    assert passes(rows) == (theory == SAME)
    ending = "Verified in part" if theory == SAME else "Not verified: no number was compared"
    assert conclusion(rows, "t.csv").startswith(ending)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("numbers.csv", ",mean,1,1,", ",mean,1,1,x", "numbers.csv is damaged: line 7, value"),
        ("numbers.csv", "value", "<<<<", "numbers.csv is damaged: line 2"),
        ("numbers.csv", ",mean,1,1,", ",mean,0.5,0.5,", "there twice"),
        ("verdicts.csv", ",holds,", ",", "verdicts.csv is damaged: line 2, ensembles"),
        ("ensembles.yaml", "}", "", r"ensembles.yaml is damaged"),
        ("ensembles.yaml", "}", "}\nmore: {}", "only some of its files have more"),
        ("numbers.csv", ",simulation,", ",other,", "line 2, source"),
        ("numbers.csv", ",mean,1,1,", ",mean,nan,1,", "line 7, tau"),
        ("verdicts.csv", NAME, "other", "only some of its files have other"),
        ("verdicts.csv", "solved", "simulated", "a claim is there twice"),
    ],
)
def test_a_damaged_table_is_refused(reference, tmp_path, file, old, new, message):
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        verification.read_reference(tmp_path)


def test_only_the_default_build_of_a_checkout_becomes_the_reference(plan, tmp_path, monkeypatch):
    built = [StoredEnsemble(settings, None, None) for settings in plan.ensembles.values()]
    verification.check_recordable(built)
    first, *others = built
    for other in (
        replace(first, settings=first.settings | {"seed": 2}),
        replace(first, tables=THEORY_TABLES),
    ):
        with pytest.raises(InputError, match=f"differs in {first.name}. Run this"):
            verification.check_recordable([other, *others])
    shutil.copy(ROOT / "config.yaml", tmp_path)
    monkeypatch.setattr(verification, "ROOT", tmp_path)
    with pytest.raises(InputError, match="Run this in a checkout"):
        verification.check_recordable(built)
