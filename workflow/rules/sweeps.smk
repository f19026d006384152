wildcard_constraints:
    sweep=one_of(plan.sweeps),


rule sweep_table:
    """Summarise each point of a sweep in a row."""
    input:
        build.job(
            "sweep_table",
            tables=lambda wildcards: wiring.sweep_tables(sweep(wildcards)),
            params={"settings": sweep},
        ),
    output:
        table="results/sweeps/{sweep}.parquet",
    log:
        "logs/sweep_table/{sweep}.log",
    resources:
        mem_mb=1000,
        runtime=15,
    shell:
        build.command


rule sweep_figure:
    """Draw a sweep: curves for one axis, maps for more."""
    input:
        sweep_drawing("sweep_figure"),
    output:
        pdf="figures/sweep_{sweep}.pdf",
        png=report("figures/sweep_{sweep}.png", caption="../report/caption.rst", category="Sweeps"),
    log:
        "logs/sweep_figure/{sweep}.log",
    resources:
        mem_mb=1000,
        runtime=15,
    params:
        caption=sweep_caption,
    shell:
        build.command


use rule sweep_figure as sweep_figure_on_request with:
    input:
        sweep_drawing("sweep_figure_on_request"),
    output:
        file="figures/sweep_{sweep}.{suffix,svg|csv}",
    log:
        "logs/sweep_figure/{sweep}.{suffix}.log",


rule sweeps:
    """The table and the figure of every sweep."""
    input:
        expand("results/sweeps/{sweep}.parquet", sweep=plan.sweeps),
        figure_files(f"sweep_{name}" for name in plan.sweeps),
