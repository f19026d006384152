wildcard_constraints:
    ensemble=one_of([*plan.ensembles, *plan.points]),


rule simulate:
    """Run paths forward to their first hit."""
    output:
        "results/ensembles/{ensemble}/trajectories.parquet",
        "results/ensembles/{ensemble}/paths.parquet",
    log:
        "logs/simulate/{ensemble}.log",
    conda:
        ENVIRONMENT
    threads: lambda wildcards: wiring.threads_for(plan.ensemble(wildcards.ensemble), 8)
    resources:
        mem_mb=1000,
        runtime=lambda wildcards: wiring.minutes_for(plan.ensemble(wildcards.ensemble)),
    params:
        job=lambda wildcards: job(plan.ensemble(wildcards.ensemble)),
        code=code("simulate"),
    shell:
        call("simulate")


rule align:
    """Read each path backwards from its hit."""
    input:
        "results/ensembles/{ensemble}/trajectories.parquet",
    output:
        "results/ensembles/{ensemble}/aligned.parquet",
    log:
        "logs/align/{ensemble}.log",
    conda:
        ENVIRONMENT
    threads: lambda wildcards: wiring.threads_for(plan.ensemble(wildcards.ensemble), 2)
    resources:
        mem_mb=1000,
        runtime=lambda wildcards: wiring.minutes_for(plan.ensemble(wildcards.ensemble)),
    params:
        job=job({}),
        code=code("align"),
    shell:
        call("align")


rule moments:
    """Estimate mean, variance and covariance."""
    input:
        "results/ensembles/{ensemble}/aligned.parquet",
    output:
        "results/ensembles/{ensemble}/moments.parquet",
        "results/ensembles/{ensemble}/covariance.parquet",
    log:
        "logs/moments/{ensemble}.log",
    conda:
        ENVIRONMENT
    threads: lambda wildcards: wiring.threads_for(plan.ensemble(wildcards.ensemble), 2)
    resources:
        mem_mb=1000,
        runtime=lambda wildcards: wiring.minutes_for(plan.ensemble(wildcards.ensemble)),
    params:
        job=job({}),
        code=code("moments"),
    shell:
        call("moments")


rule theory:
    """Evaluate the paper's formulas and the exact solution."""
    output:
        "results/ensembles/{ensemble}/theory_moments.parquet",
        "results/ensembles/{ensemble}/theory_covariance.parquet",
    log:
        "logs/theory/{ensemble}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=15,
    params:
        job=lambda wildcards: job(plan.ensemble(wildcards.ensemble)),
        code=code("theory"),
    shell:
        call("theory")


rule ensembles:
    """The tables of every named ensemble."""
    input:
        tables(plan.ensembles, [*wiring.PATH_TABLES, "aligned", *wiring.MOMENT_TABLES]),
