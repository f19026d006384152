from targetstate.validation.calibration.cells import CELLS


rule calibration_cell:
    """Simulate one kind of experiment many times, and analyse each."""
    output:
        trials="results/calibration/cells/{cell}.parquet",
    log:
        "logs/calibration_cell/{cell}.log",
    wildcard_constraints:
        cell=one_of(CELLS),
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        seed=plan.seed,
    script:
        "../scripts/calibration_cell.py"


rule calibration:
    """How often the analysis is right. It takes an hour of CPU, so `all` leaves it out."""
    input:
        trials=expand(rules.calibration_cell.output, cell=CELLS),
    output:
        summary="results/calibration/summary.parquet",
        markdown="results/calibration/tables.md",
        png=report("results/calibration/calibration.png", category="Calibration"),
    log:
        "logs/calibration/summary.log",
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        seed=plan.seed,
    script:
        "../scripts/calibration.py"
