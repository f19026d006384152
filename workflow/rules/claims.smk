from targetstate.claims.setups import among

CHECK_FIGURES = wiring.figure_names(plan, checks=True)


rule ledger:
    """Check each statement of the paper against the exact solution and the simulations."""
    input:
        tables(among(plan.ensembles), wiring.MOMENT_TABLES),
    output:
        "results/claims.parquet",
        "results/agreement.parquet",
        report("results/claims.html", category="Claims"),
    log:
        "logs/claims/ledger.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        job=job({"seed": plan.seed, "ensembles": among(plan.ensembles)}),
        code=code("ledger"),
    shell:
        call("ledger")


rule gate:
    """Fail if a simulation disagrees with the exact theory, once the figures that show it exist."""
    input:
        "results/agreement.parquet",
        figure_files(CHECK_FIGURES),
    output:
        "results/gate.json",
    log:
        "logs/claims/gate.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=5,
    params:
        job=job({}),
        code=code("gate"),
    shell:
        call("gate")


rule validity:
    """Tabulate the error of the paper's formulas over the force exponent and the noise strength."""
    output:
        "results/validity.parquet",
    log:
        "logs/claims/validity.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=15,
    params:
        job=job({}),
        code=code("validity"),
    shell:
        call("validity")


rule check_figure:
    """Draw a figure that checks the paper."""
    input:
        lambda wildcards: wiring.figure_tables(plan.figures[wildcards.figure]),
        branch(
            lambda wildcards: plan.figures[wildcards.figure]["kind"] == "validity_map",
            then=rules.validity.output,
        ),
    output:
        "figures/{figure}.pdf",
        report("figures/{figure}.png", caption="../report/caption.rst", category="Claims"),
    log:
        "logs/check_figure/{figure}.log",
    wildcard_constraints:
        figure=one_of(CHECK_FIGURES),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=5,
    params:
        job=lambda wildcards: job(plan.figures[wildcards.figure]),
        code=code("check_figure"),
        caption=lambda wildcards: captions.of_figure(plan, wildcards.figure),
    shell:
        call("check_figure")


rule claims:
    """The ledger of the paper's claims, and the figures that check it."""
    input:
        rules.ledger.output,
        rules.gate.output,
        figure_files(CHECK_FIGURES),
