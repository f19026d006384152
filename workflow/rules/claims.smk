from targetstate.paper.claims.setups import ledger_ensembles


rule ledger:
    """Check each statement of the paper against the exact solution and the simulations."""
    input:
        build.job(
            "ledger",
            tables=tables(ledger_ensembles(wiring.simulated(plan)), MOMENT_TABLES),
            params={
                "settings": {
                    "seed": plan.seed,
                    "ensembles": ledger_ensembles(wiring.simulated(plan)),
                },
                "defaults": lambda wildcards: ledger_ensembles(wiring.default_ensembles()),
            },
        ),
    output:
        claims="results/claims.parquet",
        agreement="results/agreement.parquet",
        page=report("results/claims.html", category="Claims"),
    log:
        "logs/claims/ledger.log",
    resources:
        mem_mb=2000,
        runtime=15,
    shell:
        build.command


rule gate:
    """Fail if a simulation disagrees with the exact theory, once the figures that show it exist."""
    input:
        build.job(
            "gate",
            agreement="results/agreement.parquet",
            page="results/claims.html",
            figures=figure_files(CHECK_FIGURES),
        ),
    output:
        summary="results/gate.json",
    log:
        "logs/claims/gate.log",
    resources:
        mem_mb=500,
        runtime=5,
    shell:
        build.command


rule validity:
    """Tabulate the error of the paper's formulas over the force exponent and the noise strength."""
    input:
        build.job("validity"),
    output:
        table="results/validity.parquet",
    log:
        "logs/claims/validity.log",
    resources:
        mem_mb=1000,
        runtime=15,
    shell:
        build.command


rule claims:
    """The ledger of the paper's claims, and the figures that check it."""
    input:
        "results/claims.parquet",
        "results/agreement.parquet",
        "results/claims.html",
        "results/gate.json",
        figure_files(CHECK_FIGURES),
