# Functions of the wildcards, and the input functions that several rules share.


def ensemble(wildcards):
    return plan.ensemble(wildcards.ensemble)


def simulation_refusal(wildcards):
    return wiring.why_not_simulated(plan, wildcards.ensemble)


def in_one_pass(rule_name):
    return build.job(
        rule_name,
        script="lean",
        params={"settings": ensemble},
        refusal=simulation_refusal,
    )


def figure_caption(wildcards):
    return captions.of_figure(plan, wildcards.figure)


def drawing(rule_name):
    return build.job(
        rule_name,
        script="figure",
        tables=lambda wildcards: wiring.figure_tables(plan, wildcards.figure),
        shared=lambda wildcards: wiring.shared_tables(plan.figures[wildcards.figure]),
        sweeps=lambda wildcards: wiring.sweeps_shown_whole(plan, wildcards.figure),
        params={
            "settings": lambda wildcards: plan.figures[wildcards.figure],
            "caption": figure_caption,
        },
    )


def sweep(wildcards):
    return plan.sweeps[wildcards.sweep]


def sweep_caption(wildcards):
    return captions.of_sweep(plan, wildcards.sweep)


def sweep_drawing(rule_name):
    return build.job(
        rule_name,
        script="sweep_figure",
        table="results/sweeps/{sweep}.parquet",
        tables=lambda wildcards: wiring.sweep_tables(sweep(wildcards), with_lifetimes=False),
        params={
            "settings": sweep,
            "style": lambda wildcards: plan.sweep_styles[wildcards.sweep],
            "caption": sweep_caption,
        },
    )


def experiment(wildcards):
    return plan.experiments[wildcards.experiment]


def experiment_caption(wildcards):
    return captions.of_experiment(plan, wildcards.experiment)


def trials(wildcards):
    return plan.trials[wildcards.point]


def experiment_drawing(rule_name):
    return build.job(
        rule_name,
        script="experiment_figure",
        table="results/experiments/{experiment}.parquet",
        params={"settings": experiment, "style": plan.style, "caption": experiment_caption},
    )


def cell(wildcards):
    return wiring.calibration(plan.seed).trials[wildcards.point]
