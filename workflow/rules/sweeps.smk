wildcard_constraints:
    sweep=one_of(plan.sweeps),


rule sweep_table:
    """Summarise each point of a sweep in a row."""
    input:
        lambda wildcards: tables(plan.sweeps[wildcards.sweep]["points"], wiring.MOMENT_TABLES),
    output:
        "results/sweeps/{sweep}.parquet",
    log:
        "logs/sweep_table/{sweep}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=15,
    params:
        job=lambda wildcards: job(plan.sweeps[wildcards.sweep]),
        code=code("sweep_table"),
    shell:
        call("sweep_table")


rule sweep_figure:
    """Draw a sweep: curves for one axis, maps for more."""
    input:
        "results/sweeps/{sweep}.parquet",
        lambda wildcards: tables(plan.sweeps[wildcards.sweep]["points"], wiring.MOMENT_TABLES),
    output:
        "figures/sweep_{sweep}.pdf",
        report("figures/sweep_{sweep}.png", caption="../report/caption.rst", category="Sweeps"),
    log:
        "logs/sweep_figure/{sweep}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=15,
    params:
        job=lambda wildcards: job(plan.sweeps[wildcards.sweep]),
        code=code("sweep_figure"),
        caption=lambda wildcards: captions.of_sweep(plan, wildcards.sweep),
    shell:
        call("sweep_figure")


rule sweeps:
    """The table and the figure of every sweep."""
    input:
        expand("results/sweeps/{sweep}.parquet", sweep=plan.sweeps),
        figure_files(f"sweep_{name}" for name in plan.sweeps),
