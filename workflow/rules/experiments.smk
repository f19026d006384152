wildcard_constraints:
    experiment=one_of(plan.experiments),


rule experiment_trials:
    """Simulate one point of an experiment many times, and analyse each movie."""
    output:
        trials="results/experiments/trials/{point}.parquet",
    log:
        "logs/experiment_trials/{point}.log",
    wildcard_constraints:
        point=one_of(plan.trials),
    resources:
        mem_mb=lambda wildcards: effort.experiment_megabytes(plan.trials[wildcards.point]),
        runtime=lambda wildcards: effort.experiment_minutes(plan.trials[wildcards.point]),
    params:
        settings=lambda wildcards: plan.trials[wildcards.point],
    script:
        "../scripts/trials.py"


rule experiment_table:
    """Summarise the trials of each point in a row."""
    input:
        trials=lambda wildcards: [
            f"results/experiments/trials/{point['name']}.parquet"
            for point in plan.experiments[wildcards.experiment]["points"]
        ],
    output:
        table="results/experiments/{experiment}.parquet",
    log:
        "logs/experiment_table/{experiment}.log",
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        settings=lambda wildcards: plan.experiments[wildcards.experiment],
    script:
        "../scripts/experiment_table.py"


rule experiment_figure:
    """Draw how often the analysis is right, and how wide its intervals are."""
    input:
        table="results/experiments/{experiment}.parquet",
    output:
        pdf="figures/experiment_{experiment}.pdf",
        png=report(
            "figures/experiment_{experiment}.png",
            caption="../report/caption.rst",
            category="Experiments",
        ),
    log:
        "logs/experiment_figure/{experiment}.log",
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        settings=lambda wildcards: ReportedSettings(plan.experiments[wildcards.experiment]),
        style=ReportedSettings(plan.style),
        caption=lambda wildcards: captions.of_experiment(plan, wildcards.experiment),
    script:
        "../scripts/experiment_figure.py"


use rule experiment_figure as experiment_figure_on_request with:
    output:
        "figures/experiment_{experiment}.{suffix,svg|csv}",
    log:
        "logs/experiment_figure/{experiment}.{suffix}.log",


rule experiments:
    """The table and the figure of every experiment."""
    input:
        expand("results/experiments/{name}.parquet", name=plan.experiments),
        figure_files(f"experiment_{name}" for name in plan.experiments),


# The calibration study is the experiments of workflow/calibration.yaml.
use rule experiment_trials as calibration_cell with:
    output:
        trials="results/calibration/cells/{point}.parquet",
    log:
        "logs/calibration_cell/{point}.log",
    wildcard_constraints:
        point="[^/]+",
    resources:
        mem_mb=lambda wildcards: effort.experiment_megabytes(wiring.cell(plan, wildcards.point)),
        runtime=lambda wildcards: effort.experiment_minutes(wiring.cell(plan, wildcards.point)),
    params:
        settings=lambda wildcards: wiring.cell(plan, wildcards.point),


rule calibration:
    """How often the analysis is right. It takes over an hour of CPU, so `all` leaves it out."""
    input:
        trials=lambda _: expand(
            "results/calibration/cells/{point}.parquet", point=wiring.calibration(plan.seed).trials
        ),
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
        experiments=lambda _: [*wiring.calibration(plan.seed).experiments.values()],
        headings=lambda _: wiring.calibration(plan.seed).config["user"]["sections"],
        seed=plan.seed,
    script:
        "../scripts/calibration.py"
