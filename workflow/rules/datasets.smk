rule dataset:
    """Align and analyse measured tracks."""
    input:
        lambda wildcards: plan.datasets[wildcards.dataset]["path"],
    output:
        "results/datasets/{dataset}/aligned.parquet",
        "results/datasets/{dataset}/moments.parquet",
        "results/datasets/{dataset}/covariance.parquet",
        "results/datasets/{dataset}/summary.json",
        report("results/datasets/{dataset}/overview.png", category="Datasets"),
        report("results/datasets/{dataset}/report.html", category="Datasets"),
    log:
        "logs/dataset/{dataset}.log",
    wildcard_constraints:
        dataset=one_of(plan.datasets),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=4000,
        runtime=30,
    params:
        job=lambda wildcards: job(plan.datasets[wildcards.dataset]),
        code=code("dataset"),
    shell:
        call("dataset")


rule datasets:
    """The tables and the report of every dataset."""
    input:
        expand(rules.dataset.output, dataset=plan.datasets),
