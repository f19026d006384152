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
    "lifetimes": "results/datasets/{dataset}/lifetimes.parquet",
    "tracks": "results/datasets/{dataset}/tracks.parquet",
}
# All jobs of a rule have the same outputs. So a dataset without conditions gets these empty, if
# another has conditions. With a second rule, `--set-resources dataset:…` would miss some datasets.
if any("condition" in settings for settings in plan.datasets.values()):
    DATASET_FILES |= {
        "comparison": "results/datasets/{dataset}/comparison.parquet",
        "condition_dynamics": "results/datasets/{dataset}/condition_dynamics.parquet",
        "condition_moments": "results/datasets/{dataset}/condition_moments.parquet",
    }
if any("covariate" in settings for settings in plan.datasets.values()):
    DATASET_FILES["covariates"] = "results/datasets/{dataset}/covariates.parquet"
if any("predict" in settings for settings in plan.datasets.values()):
    DATASET_FILES["forecasts"] = "results/datasets/{dataset}/forecasts.parquet"


rule dataset:
    """Align and analyse measured tracks."""
    input:
        build.job(
            "dataset",
            data=lambda wildcards: [
                file
                for key in ("path", "predict")
                for file in plan.datasets[wildcards.dataset].get(key, [])
            ],
            params={"settings": lambda wildcards: plan.datasets[wildcards.dataset]},
        ),
    output:
        **DATASET_FILES,
    log:
        "logs/dataset/{dataset}.log",
    wildcard_constraints:
        dataset=one_of(plan.datasets),
    resources:
        mem_mb=4000,
        runtime=30,
    shell:
        build.command


rule datasets:
    """The tables and the report of every dataset."""
    input:
        [file.format(dataset=name) for name in plan.datasets for file in DATASET_FILES.values()],
