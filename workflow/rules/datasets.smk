DATASET_FILES = {
    "aligned": "results/datasets/{dataset}/aligned.parquet",
    "moments": "results/datasets/{dataset}/moments.parquet",
    "covariance": "results/datasets/{dataset}/covariance.parquet",
    "dynamics": "results/datasets/{dataset}/dynamics.parquet",
    "estimates": "results/datasets/{dataset}/estimates.parquet",
    "fit_curves": "results/datasets/{dataset}/fit_curves.parquet",
    "fit": report("results/datasets/{dataset}/fit.pdf", category="Datasets"),
    "summary": "results/datasets/{dataset}/summary.json",
    "overview": report("results/datasets/{dataset}/overview.png", category="Datasets"),
    "report": report("results/datasets/{dataset}/report.html", category="Datasets"),
    "tracks": "results/datasets/{dataset}/tracks.parquet",
}


rule dataset:
    """Align and analyse measured tracks."""
    input:
        tracks=lambda wildcards: plan.datasets[wildcards.dataset]["path"],
    output:
        **DATASET_FILES,
    log:
        "logs/dataset/{dataset}.log",
    wildcard_constraints:
        dataset=one_of(wiring.datasets(plan, with_conditions=False)),
    resources:
        mem_mb=4000,
        runtime=30,
    params:
        settings=lambda wildcards: ReportedSettings(plan.datasets[wildcards.dataset]),
    script:
        "../scripts/dataset.py"


use rule dataset as compared_dataset with:
    output:
        **DATASET_FILES,
        comparison="results/datasets/{dataset}/comparison.parquet",
        condition_dynamics="results/datasets/{dataset}/condition_dynamics.parquet",
        condition_moments="results/datasets/{dataset}/condition_moments.parquet",
    wildcard_constraints:
        dataset=one_of(wiring.datasets(plan, with_conditions=True)),


rule datasets:
    """The tables and the report of every dataset."""
    input:
        expand(rules.dataset.output, dataset=plan.datasets),
        expand(
            "results/datasets/{dataset}/comparison.parquet",
            dataset=wiring.datasets(plan, with_conditions=True),
        ),
