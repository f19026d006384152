from targetstate.paper.claims.setups import among

CHECK_FIGURES = wiring.figure_names(plan, checks=True)


rule ledger:
    """Check each statement of the paper against the exact solution and the simulations."""
    input:
        tables=tables(among(wiring.simulated(plan)), MOMENT_TABLES),
    output:
        claims="results/claims.parquet",
        agreement="results/agreement.parquet",
        page=report("results/claims.html", category="Claims"),
    log:
        "logs/claims/ledger.log",
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        settings=ReportedSettings(seed=plan.seed, ensembles=among(wiring.simulated(plan))),
        defaults=ReportedSettings(among(wiring.default_ensembles())),
    script:
        "../scripts/ledger.py"


rule gate:
    """Fail if a simulation disagrees with the exact theory, once the figures that show it exist."""
    input:
        agreement="results/agreement.parquet",
        page="results/claims.html",
        figures=figure_files(CHECK_FIGURES),
    output:
        summary="results/gate.json",
    log:
        "logs/claims/gate.log",
    resources:
        mem_mb=500,
        runtime=5,
    script:
        "../scripts/gate.py"


rule validity:
    """Tabulate the error of the paper's formulas over the force exponent and the noise strength."""
    output:
        table="results/validity.parquet",
    log:
        "logs/claims/validity.log",
    resources:
        mem_mb=1000,
        runtime=15,
    script:
        "../scripts/validity.py"


use rule figure as check_figure with:
    output:
        pdf="figures/{figure}.pdf",
        png=report("figures/{figure}.png", caption="../report/caption.rst", category="Claims"),
    log:
        "logs/check_figure/{figure}.log",
    wildcard_constraints:
        figure=one_of(CHECK_FIGURES),


rule claims:
    """The ledger of the paper's claims, and the figures that check it."""
    input:
        rules.ledger.output,
        rules.gate.output,
        figure_files(CHECK_FIGURES),
