# The four stages of an ensemble. one_pass.smk has the rules that join them in one job.


rule simulate:
    """Run paths forward to their first hit."""
    input:
        build.job(
            "simulate",
            params={"settings": ensemble},
            refusal=simulation_refusal,
        ),
    output:
        trajectories="results/ensembles/{ensemble}/trajectories.parquet",
        paths="results/ensembles/{ensemble}/paths.parquet",
    log:
        "logs/simulate/{ensemble}.log",
    wildcard_constraints:
        ensemble=wiring.keeping_any_of(plan, ALL_TABLES, without=batched),
    threads: lambda wildcards: effort.simulation_threads(ensemble(wildcards), 8)
    resources:
        mem_mb=1000,
        runtime=lambda wildcards: effort.simulation_minutes(ensemble(wildcards)),
        slots=effort.slots,
    shell:
        build.command


rule align:
    """Read each path backwards from its hit."""
    input:
        build.job(
            "align",
            trajectories="results/ensembles/{ensemble}/trajectories.parquet",
            params={"settings": ensemble},
        ),
    output:
        aligned="results/ensembles/{ensemble}/aligned.parquet",
    log:
        "logs/align/{ensemble}.log",
    wildcard_constraints:
        ensemble=wiring.keeping_any_of(plan, ALL_TABLES, without=batched),
    threads: lambda wildcards: effort.threads_for(ensemble(wildcards), 2)
    resources:
        mem_mb=1000,
        runtime=lambda wildcards: effort.minutes_for(ensemble(wildcards)),
        slots=effort.slots,
    shell:
        build.command


rule moments:
    """Estimate mean, variance and covariance."""
    input:
        build.job(
            "moments",
            aligned="results/ensembles/{ensemble}/aligned.parquet",
            params={"settings": ensemble},
        ),
    output:
        moments="results/ensembles/{ensemble}/moments.parquet",
        covariance="results/ensembles/{ensemble}/covariance.parquet",
    log:
        "logs/moments/{ensemble}.log",
    wildcard_constraints:
        ensemble=wiring.keeping_any_of(plan, ALL_TABLES, without=batched),
    threads: lambda wildcards: effort.threads_for(ensemble(wildcards), 2)
    resources:
        mem_mb=1000,
        runtime=lambda wildcards: effort.minutes_for(ensemble(wildcards)),
        slots=effort.slots,
    shell:
        build.command


rule theory:
    """Evaluate the paper's formulas and the exact solution."""
    input:
        build.job("theory", params={"settings": ensemble}),
    output:
        moments="results/ensembles/{ensemble}/theory_moments.parquet",
        covariance="results/ensembles/{ensemble}/theory_covariance.parquet",
    log:
        "logs/theory/{ensemble}.log",
    wildcard_constraints:
        ensemble=wiring.keeping_any_of(plan, ALL_TABLES, THEORY_TABLES, without=batched),
    resources:
        mem_mb=1000,
        runtime=lambda wildcards: effort.theory_minutes(ensemble(wildcards)),
        slots=effort.slots,
    shell:
        build.command


rule ensembles:
    """The tables of every named ensemble."""
    input:
        wiring.existing(plan, plan.ensembles, ALL_TABLES),
