# These rules do the work of those in ensembles.smk in one job, with the same results.


rule samples_on_request:
    """Make the two tables of samples for an ensemble that does not keep them."""
    input:
        in_one_pass("samples_on_request"),
    output:
        trajectories="results/ensembles/{ensemble}/trajectories.parquet",
        aligned="results/ensembles/{ensemble}/aligned.parquet",
    log:
        "logs/samples_on_request/{ensemble}.log",
    wildcard_constraints:
        ensemble=wiring.keeping_any_of(plan, LEAN_TABLES, THEORY_TABLES),
    threads: lambda wildcards: effort.simulation_threads(ensemble(wildcards), 8)
    resources:
        mem_mb=1000,
        runtime=lambda wildcards: effort.lean_minutes(ensemble(wildcards)),
        slots=effort.slots,
    shell:
        build.command


# An ensemble with `simulate: false` has no such tables. Without a rule, Snakemake would take those
# of earlier settings to be up to date. This one refuses them.
use rule samples_on_request as not_simulated with:
    input:
        in_one_pass("not_simulated"),
    output:
        paths="results/ensembles/{ensemble}/paths.parquet",
        moments="results/ensembles/{ensemble}/moments.parquet",
        covariance="results/ensembles/{ensemble}/covariance.parquet",
    log:
        "logs/not_simulated/{ensemble}.log",
    wildcard_constraints:
        ensemble=wiring.keeping_any_of(plan, THEORY_TABLES),


# Small points of sweeps share jobs. A rule's outputs are fixed, so each batch is a rule of its own.
batches = build.batches(beside=rules.samples_on_request)
batched = {point for batch in batches for point in batch.points}

for batch in batches:

    rule:
        name:
            batch.name
        input:
            build.batch_job(batch),
        output:
            batch.tables,
        log:
            batch.log,
        group:
            "batches"
        resources:
            mem_mb=1000,
            runtime=batch.minutes,
            slots=1,
        shell:
            build.command


# All tables of an ensemble with `keep_paths: false`, or of a point that is too large for a batch.
use rule samples_on_request as lean with:
    input:
        in_one_pass("lean"),
    output:
        **{table: wiring.table_path("{ensemble}", table) for table in LEAN_TABLES},
    log:
        "logs/lean/{ensemble}.log",
    wildcard_constraints:
        ensemble=wiring.keeping_any_of(plan, LEAN_TABLES, without=batched),
