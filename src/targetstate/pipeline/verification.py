"""Which tables the rules of `snakemake verify` read, and which builds may become the reference."""

from collections.abc import Sequence

from targetstate.errors import InputError
from targetstate.estimation.stored import MOMENT_TABLES, StoredEnsemble
from targetstate.paper.claims.setups import among
from targetstate.pipeline import reference_files, wiring
from targetstate.pipeline.config.layers import read_layer
from targetstate.pipeline.config.plan import Plan, make_plan
from targetstate.pipeline.project import ROOT

REFERENCE = [str(reference_files.FOLDER / name) for name in reference_files.FILES]


def covered(plan: Plan) -> list[str]:
    """The ensembles behind the paper's figures and the ledger."""
    figures = [one for name, one in plan.figures.items() if name in wiring.PAPER_FIGURES]
    names = {name for one in figures for name in wiring.shown(one)} | {*among(plan.ensembles)}
    return [name for name in plan.ensembles if name in names]


def tables_to_compare(plan: Plan) -> list[str]:
    names = [name for name in reference_files.recorded_ensembles() if name in plan.ensembles]
    return wiring.existing(plan, names, MOMENT_TABLES)


def tables_to_record(plan: Plan) -> list[str]:
    return wiring.existing(plan, covered(plan), MOMENT_TABLES)


def check_recordable(ensembles: Sequence[StoredEnsemble]) -> None:
    if not (ROOT / "pyproject.toml").exists():
        raise InputError(
            "The reference tables of an installed targetstate are not rewritten. "
            "Run this in a checkout of its source."
        )
    default = make_plan([read_layer(ROOT / "config.yaml")])
    built = {one.name: one.settings for one in ensembles if not one.is_theory_alone}
    if other := [name for name in covered(default) if built.get(name) != default.ensembles[name]]:
        raise InputError(
            f"The reference tables record a build of {ROOT / 'config.yaml'}, and this one differs "
            f"in {', '.join(other)}. Run this in the checkout, without overlays."
        )
