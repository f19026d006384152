from targetstate.estimation.stored import ALL_TABLES, LEAN_TABLES, THEORY_TABLES
from targetstate.pipeline import kept


wildcard_constraints:
    ensemble=one_of([*plan.ensembles, *plan.points]),


rule simulate:
    """Run paths forward to their first hit."""
    output:
        trajectories="results/ensembles/{ensemble}/trajectories.parquet",
        paths="results/ensembles/{ensemble}/paths.parquet",
    log:
        "logs/simulate/{ensemble}.log",
    wildcard_constraints:
        ensemble=kept.keeping(plan, ALL_TABLES),
    threads: lambda wildcards: effort.simulation_threads(plan.ensemble(wildcards.ensemble), 8)
    resources:
        mem_mb=1000,
        runtime=lambda wildcards: effort.simulation_minutes(plan.ensemble(wildcards.ensemble)),
        slots=effort.slots,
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
    wildcard_constraints:
        ensemble=kept.keeping(plan, ALL_TABLES),
    threads: lambda wildcards: effort.threads_for(plan.ensemble(wildcards.ensemble), 2)
    resources:
        mem_mb=1000,
        runtime=lambda wildcards: effort.minutes_for(plan.ensemble(wildcards.ensemble)),
        slots=effort.slots,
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
    wildcard_constraints:
        ensemble=kept.keeping(plan, ALL_TABLES),
    threads: lambda wildcards: effort.threads_for(plan.ensemble(wildcards.ensemble), 2)
    resources:
        mem_mb=1000,
        runtime=lambda wildcards: effort.minutes_for(plan.ensemble(wildcards.ensemble)),
        slots=effort.slots,
    script:
        "../scripts/moments.py"


rule theory:
    """Evaluate the paper's formulas and the exact solution."""
    output:
        moments="results/ensembles/{ensemble}/theory_moments.parquet",
        covariance="results/ensembles/{ensemble}/theory_covariance.parquet",
    log:
        "logs/theory/{ensemble}.log",
    wildcard_constraints:
        ensemble=kept.keeping(plan, ALL_TABLES, THEORY_TABLES),
    resources:
        mem_mb=1000,
        runtime=lambda wildcards: effort.theory_minutes(plan.ensemble(wildcards.ensemble)),
        slots=effort.slots,
    params:
        settings=lambda wildcards: plan.ensemble(wildcards.ensemble),
    script:
        "../scripts/theory.py"


rule lean:
    """Simulate, estimate and evaluate the theory in one job, and store no samples."""
    output:
        paths="results/ensembles/{ensemble}/paths.parquet",
        moments="results/ensembles/{ensemble}/moments.parquet",
        covariance="results/ensembles/{ensemble}/covariance.parquet",
        theory_moments="results/ensembles/{ensemble}/theory_moments.parquet",
        theory_covariance="results/ensembles/{ensemble}/theory_covariance.parquet",
    log:
        "logs/lean/{ensemble}.log",
    wildcard_constraints:
        ensemble=kept.keeping(plan, LEAN_TABLES),
    threads: lambda wildcards: effort.simulation_threads(plan.ensemble(wildcards.ensemble), 8)
    resources:
        mem_mb=1000,
        runtime=lambda wildcards: effort.lean_minutes(plan.ensemble(wildcards.ensemble)),
        slots=effort.slots,
    params:
        settings=lambda wildcards: plan.ensemble(wildcards.ensemble),
    script:
        "../scripts/lean.py"


rule not_kept:
    """Refuse a table that an ensemble does not keep, even if an earlier build left one."""
    output:
        "results/ensembles/{absent}.parquet",
    log:
        "logs/not_kept/{absent}.log",
    wildcard_constraints:
        absent=kept.absent(plan),
    params:
        not_kept=lambda wildcards: kept.refusal(plan, wildcards.absent),


rule ensembles:
    """The tables of every named ensemble."""
    input:
        wiring.existing(plan, plan.ensembles, ALL_TABLES),
