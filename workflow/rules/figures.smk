rule figure:
    """Draw a figure from the tables of its ensembles."""
    input:
        lambda wildcards: wiring.figure_tables(plan.figures[wildcards.figure]),
    output:
        "figures/{figure}.pdf",
        report("figures/{figure}.png", caption="../report/caption.rst", category="Figures"),
    log:
        "logs/figure/{figure}.log",
    wildcard_constraints:
        figure=one_of(wiring.figure_names(plan, checks=False)),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        job=lambda wildcards: job(plan.figures[wildcards.figure]),
        code=code("figure"),
        caption=lambda wildcards: captions.of_figure(plan, wildcards.figure),
    shell:
        call("figure")


rule figures:
    """Every figure under figures: in the configuration."""
    input:
        figure_files(plan.figures),


rule paper:
    """The ten figures of the paper."""
    input:
        figure_files(name for name in plan.figures if name in wiring.PAPER_FIGURES),
