from targetstate.pipeline.calibration import CELLS


rule calibration_cell:
    """Simulate one kind of experiment many times, and analyse each."""
    output:
        "results/calibration/cells/{cell}.parquet",
    log:
        "logs/calibration_cell/{cell}.log",
    wildcard_constraints:
        cell=one_of(CELLS),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=20,
    params:
        job=lambda wildcards: job({"cell": wildcards.cell, "seed": plan.seed}),
        code=code("calibration_cell"),
    shell:
        call("calibration_cell")


rule calibration:
    """How often the analysis is right. It takes about 35 minutes of CPU, so `all` leaves it out."""
    input:
        expand(rules.calibration_cell.output, cell=CELLS),
    output:
        "results/calibration/summary.parquet",
        "results/calibration/tables.md",
        report("results/calibration/calibration.png", category="Calibration"),
    log:
        "logs/calibration/summary.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        job=job({"seed": plan.seed}),
        code=code("calibration_summary"),
    shell:
        call("calibration_summary")
