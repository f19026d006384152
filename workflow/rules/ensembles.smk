wildcard_constraints:
    ensemble=one_of([*plan.ensembles, *plan.points]),


rule simulate:
    """Run paths forward to their first hit."""
    output:
        trajectories="results/ensembles/{ensemble}/trajectories.parquet",
        paths="results/ensembles/{ensemble}/paths.parquet",
    log:
        "logs/simulate/{ensemble}.log",
    threads: lambda wildcards: effort.simulation_threads(plan.ensemble(wildcards.ensemble), 8)
    resources:
        mem_mb=1000,
        runtime=lambda wildcards: effort.simulation_minutes(plan.ensemble(wildcards.ensemble)),
    params:
        settings=lambda wildcards: plan.ensemble(wildcards.ensemble),
    script:
        "../scripts/simulate.py"


rule align:
    """Read each path backwards from its hit."""
    input:
        trajectories="results/ensembles/{ensemble}/trajectories.parquet",
    output:
        aligned="results/ensembles/{ensemble}/aligned.parquet",
    log:
        "logs/align/{ensemble}.log",
    threads: lambda wildcards: effort.threads_for(plan.ensemble(wildcards.ensemble), 2)
    resources:
        mem_mb=1000,
        runtime=lambda wildcards: effort.minutes_for(plan.ensemble(wildcards.ensemble)),
    script:
        "../scripts/align.py"


rule moments:
    """Estimate mean, variance and covariance."""
    input:
        aligned="results/ensembles/{ensemble}/aligned.parquet",
    output:
        moments="results/ensembles/{ensemble}/moments.parquet",
        covariance="results/ensembles/{ensemble}/covariance.parquet",
    log:
        "logs/moments/{ensemble}.log",
    threads: lambda wildcards: effort.threads_for(plan.ensemble(wildcards.ensemble), 2)
    resources:
        mem_mb=1000,
        runtime=lambda wildcards: effort.minutes_for(plan.ensemble(wildcards.ensemble)),
    script:
        "../scripts/moments.py"


rule theory:
    """Evaluate the paper's formulas and the exact solution."""
    output:
        moments="results/ensembles/{ensemble}/theory_moments.parquet",
        covariance="results/ensembles/{ensemble}/theory_covariance.parquet",
    log:
        "logs/theory/{ensemble}.log",
    resources:
        mem_mb=1000,
        runtime=lambda wildcards: effort.theory_minutes(plan.ensemble(wildcards.ensemble)),
    params:
        settings=lambda wildcards: plan.ensemble(wildcards.ensemble),
    script:
        "../scripts/theory.py"


rule ensembles:
    """The tables of every named ensemble."""
    input:
        tables(plan.ensembles, ALL_TABLES),
