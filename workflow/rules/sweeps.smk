wildcard_constraints:
    sweep=one_of(plan.sweeps),


rule sweep_table:
    """Summarise each point of a sweep in a row."""
    input:
        tables=lambda wildcards: wiring.sweep_tables(plan.sweeps[wildcards.sweep]),
    output:
        table="results/sweeps/{sweep}.parquet",
    log:
        "logs/sweep_table/{sweep}.log",
    resources:
        mem_mb=1000,
        runtime=15,
    params:
        settings=lambda wildcards: plan.sweeps[wildcards.sweep],
    script:
        "../scripts/sweep_table.py"


rule sweep_figure:
    """Draw a sweep: curves for one axis, maps for more."""
    input:
        table="results/sweeps/{sweep}.parquet",
        tables=lambda wildcards: wiring.sweep_tables(plan.sweeps[wildcards.sweep]),
    output:
        pdf="figures/sweep_{sweep}.pdf",
        png=report("figures/sweep_{sweep}.png", caption="../report/caption.rst", category="Sweeps"),
    log:
        "logs/sweep_figure/{sweep}.log",
    resources:
        mem_mb=1000,
        runtime=15,
    params:
        settings=lambda wildcards: ReportedSettings(plan.sweeps[wildcards.sweep]),
        style=lambda wildcards: ReportedSettings(plan.sweep_styles[wildcards.sweep]),
        caption=lambda wildcards: captions.of_sweep(plan, wildcards.sweep),
    script:
        "../scripts/sweep_figure.py"


use rule sweep_figure as sweep_figure_on_request with:
    output:
        "figures/sweep_{sweep}.{suffix,svg|csv}",
    log:
        "logs/sweep_figure/{sweep}.{suffix}.log",


rule sweeps:
    """The table and the figure of every sweep."""
    input:
        expand("results/sweeps/{sweep}.parquet", sweep=plan.sweeps),
        figure_files(f"sweep_{name}" for name in plan.sweeps),
