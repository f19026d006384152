rule figure:
    """Draw a figure from the tables of its ensembles."""
    input:
        tables=lambda wildcards: wiring.figure_tables(plan, wildcards.figure),
        shared=lambda wildcards: wiring.shared_tables(plan.figures[wildcards.figure]),
        sweeps=lambda wildcards: wiring.sweeps_shown_whole(plan, wildcards.figure),
    output:
        pdf="figures/{figure}.pdf",
        png=report("figures/{figure}.png", caption="../report/caption.rst", category="Figures"),
    log:
        "logs/figure/{figure}.log",
    wildcard_constraints:
        figure=one_of(wiring.figure_names(plan, checks=False)),
    resources:
        mem_mb=2000,
        runtime=5,
        slots=effort.slots,
    params:
        settings=lambda wildcards: ReportedSettings(plan.figures[wildcards.figure]),
        caption=lambda wildcards: captions.of_figure(plan, wildcards.figure),
    script:
        "../scripts/figure.py"


use rule figure as figure_on_request with:
    output:
        "figures/{figure}.{suffix,svg|csv}",
    log:
        "logs/figure/{figure}.{suffix}.log",
    wildcard_constraints:
        figure=one_of(plan.figures),


rule figures:
    """Every figure under figures: in the configuration."""
    input:
        figure_files(plan.figures),


rule paper:
    """The ten figures of the paper."""
    input:
        figure_files(name for name in plan.figures if name in wiring.PAPER_FIGURES),
