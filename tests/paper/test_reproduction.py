"""The reference tables are current, and a comparison with them tells rounding from a fault."""

import shutil
from dataclasses import replace

import pytest
from paper.rebuilds import REFERENCE, as_claims, rebuilt
from running import run_script

from targetstate.errors import InputError
from targetstate.estimation.stored import THEORY_TABLES, StoredEnsemble
from targetstate.paper.claims.ledger import CLAIMS
from targetstate.paper.reproduction.comparison import (
    DISAGREES,
    NOT_COMPARED,
    SAME,
    WITHIN,
    compare_rebuild,
)
from targetstate.paper.reproduction.record import RecordedVerdict, defining, record
from targetstate.paper.reproduction.summary import conclusion, overview, passes
from targetstate.pipeline import reference_files, verification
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
    reference_files.write_reference(record([rebuilt(NAME)], as_claims(VERDICTS)), tmp_path)
    return reference_files.read_reference(tmp_path)


def compared(reference, *ensembles, verdicts=VERDICTS):
    return compare_rebuild(reference, ensembles, as_claims(verdicts))


def outcomes(rows):
    """The worst of the simulation, the paper's formulas, the exact theory and the ledger."""
    order = [SAME, WITHIN, NOT_COMPARED, DISAGREES].index
    sources = ("simulation", "paper", "exact", "ledger")
    return [max((r.outcome for r in rows if r.source == one), key=order) for one in sources]


def test_the_tables_have_the_default_ensembles_and_the_ledgers_claims(plan):
    names = verification.covered(plan)
    assert {name: defining(plan.ensembles[name]) for name in names} == REFERENCE.settings, STALE
    assert [one.claim for one in REFERENCE.verdicts] == [claim.name for claim in CLAIMS], STALE


@pytest.mark.parametrize("name", [NAME, "sketch_both", "force_7000_gamma_wide"])
def test_the_tables_have_the_numbers_that_the_code_gives(name):
    rows = compared(replace(REFERENCE, verdicts=[]), rebuilt(name), verdicts=[])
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
def test_a_wrong_D_disagrees(reference, tmp_path, capsys, fault, expected, line):
    rows = compared(reference, rebuilt(NAME, **fault))
    assert outcomes(rows) == expected
    reference_files.write_comparison(table := tmp_path / "comparison.csv", rows)
    with pytest.raises(InputError, match=rf"(?s)Not verified: \d+ of 35 entries disagree.*{line}"):
        run_script("verify", {"table": str(table)})
    assert overview(rows) in capsys.readouterr().out


@pytest.mark.parametrize(
    ("source", "factor", "outcome", "words"),
    [
        ("simulation", 1 + 1e-9, SAME, "same to rounding"),
        ("simulation", 1 + 1e-4, WITHIN, "can flip a random path"),
        ("simulation", 1.02, WITHIN, "more than a few flipped paths"),
        ("simulation", 1.05, DISAGREES, "standard errors"),
        ("exact", 1 + 1e-4, WITHIN, "1 of them only within"),
        ("exact", 1 + 3e-4, DISAGREES, "3e-04 apart"),
        ("paper", 1 + 1e-7, DISAGREES, "1e-07 apart"),
        ("paper", None, DISAGREES, "and missing in the reference"),
    ],
)
def test_a_changed_table_is_seen(reference, source, factor, outcome, words):
    (old,) = [one for one in reference.numbers if one.key == (NAME, source, "mean", 1, 1)]
    numbers = [one for one in reference.numbers if one != old]
    numbers += [old._replace(value=factor * old.value)] if factor else []
    rows = compared(replace(reference, numbers=numbers), rebuilt(NAME))
    assert [row.outcome for row in rows if row.outcome != SAME] == [outcome] * (outcome != SAME)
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
        '  Verdicts, simulated: verdict is "not checked", and "holds" in the reference',
        '  Verdicts, solved: verdict is missing, and "holds" in the reference',
        '  Verdicts, new: verdict is "holds", and missing in the reference',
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
    one = rebuilt(NAME)
    if isinstance(changes, dict):
        ensembles = [replace(one, settings=one.settings | changes)]
    else:
        ensembles = [rebuilt(NAME, tables=THEORY_TABLES)] * (changes == "theory")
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
        ("numbers.csv", ",mean,1,1,", ",mean,1,1,x", r"numbers.csv, line 7, is damaged"),
        ("numbers.csv", "value", "<<<<", "first line is not ensemble,source"),
        ("numbers.csv", ",mean,1,1,", ",mean,0.5,0.5,", "there twice"),
        ("verdicts.csv", ",holds,", ",", "needs 3 columns"),
        ("ensembles.yaml", "}", "", r"ensembles.yaml is damaged"),
        ("ensembles.yaml", "}", "}\nmore: {}", "it lacks more"),
    ],
)
def test_a_damaged_table_is_refused(reference, tmp_path, file, old, new, message):
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        reference_files.read_reference(tmp_path)


def test_only_the_default_build_of_a_checkout_becomes_the_reference(plan, tmp_path, monkeypatch):
    built = [StoredEnsemble(one, None, None) for one in plan.ensembles.values()]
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
