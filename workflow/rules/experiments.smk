wildcard_constraints:
    experiment=one_of(plan.experiments),


rule experiment_trials:
    """Simulate one point of an experiment many times, and analyse each movie."""
    input:
        build.job("experiment_trials", script="trials", params={"settings": trials}),
    output:
        trials="results/experiments/trials/{point}.parquet",
    log:
        "logs/experiment_trials/{point}.log",
    wildcard_constraints:
        point=one_of(plan.trials),
    resources:
        mem_mb=lambda wildcards: effort.experiment_megabytes(trials(wildcards)),
        runtime=lambda wildcards: effort.experiment_minutes(trials(wildcards)),
    shell:
        build.command


rule experiment_table:
    """Summarise the trials of each point in a row."""
    input:
        build.job(
            "experiment_table",
            trials=lambda wildcards: [
                f"results/experiments/trials/{point['name']}.parquet"
                for point in experiment(wildcards)["points"]
            ],
            params={"settings": experiment},
        ),
    output:
        table="results/experiments/{experiment}.parquet",
    log:
        "logs/experiment_table/{experiment}.log",
    resources:
        mem_mb=1000,
        runtime=5,
    shell:
        build.command


rule experiment_figure:
    """Draw how often the analysis is right, and how wide its intervals are."""
    input:
        experiment_drawing("experiment_figure"),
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
        caption=experiment_caption,
    shell:
        build.command


use rule experiment_figure as experiment_figure_on_request with:
    input:
        experiment_drawing("experiment_figure_on_request"),
    output:
        file="figures/experiment_{experiment}.{suffix,svg|csv}",
    log:
        "logs/experiment_figure/{experiment}.{suffix}.log",


rule experiments:
    """The table and the figure of every experiment."""
    input:
        expand("results/experiments/{name}.parquet", name=plan.experiments),
        figure_files(f"experiment_{name}" for name in plan.experiments),


# The calibration study is the experiments of workflow/calibration.yaml.
use rule experiment_trials as calibration_cell with:
    input:
        build.job("calibration_cell", script="trials", params={"settings": cell}),
    output:
        trials="results/calibration/cells/{point}.parquet",
    log:
        "logs/calibration_cell/{point}.log",
    wildcard_constraints:
        point="[^/]+",
    resources:
        mem_mb=lambda wildcards: effort.experiment_megabytes(cell(wildcards)),
        runtime=lambda wildcards: effort.experiment_minutes(cell(wildcards)),


rule calibration:
    """How often the analysis is right. It takes over an hour of CPU, so `all` leaves it out."""
    input:
        build.job(
            "calibration",
            trials=lambda _: expand(
                "results/calibration/cells/{point}.parquet",
                point=wiring.calibration(plan.seed).trials,
            ),
            params={
                "experiments": lambda _: [*wiring.calibration(plan.seed).experiments.values()],
                "headings": lambda _: wiring.calibration(plan.seed).config["user"]["sections"],
                "seed": plan.seed,
            },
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
    shell:
        build.command
