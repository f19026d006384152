CHECK_FIGURES = wiring.check_figures(plan)


rule figure:
    """Draw a figure from the tables of its ensembles."""
    input:
        drawing("figure"),
    output:
        pdf="figures/{figure}.pdf",
        png=report(
            "figures/{figure}.png",
            caption="../report/caption.rst",
            category=lambda wildcards: (
                "Claims" if wildcards.figure in CHECK_FIGURES else "Figures"
            ),
        ),
    log:
        "logs/figure/{figure}.log",
    wildcard_constraints:
        figure=one_of(plan.figures),
    resources:
        mem_mb=2000,
        runtime=5,
        slots=effort.slots,
    params:
        caption=figure_caption,
    shell:
        build.command


use rule figure as figure_on_request with:
    input:
        drawing("figure_on_request"),
    output:
        file="figures/{figure}.{suffix,svg|csv}",
    log:
        "logs/figure/{figure}.{suffix}.log",


rule figures:
    """Every figure under figures: in the configuration."""
    input:
        figure_files(plan.figures),


rule paper:
    """The ten figures of the paper."""
    input:
        figure_files(name for name in plan.figures if name in wiring.PAPER_FIGURES),
