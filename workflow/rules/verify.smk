from targetstate.pipeline import verification


rule compare_with_reference:
    """Compare the paper's numbers and the ledger's verdicts with the reference tables."""
    input:
        build.job(
            "compare_with_reference",
            tables=lambda wildcards: verification.tables_to_compare(plan),
            claims="results/claims.parquet",
            data=verification.REFERENCE,
        ),
    output:
        table="results/verification.csv",
        summary="results/verification.txt",
    log:
        "logs/verify/compare.log",
    resources:
        mem_mb=1000,
        runtime=5,
    shell:
        build.command


rule verify:
    """Say what agrees with the reference tables, and fail if anything disagrees."""
    input:
        build.job("verify", table="results/verification.csv"),
    log:
        "logs/verify/verify.log",
    localrule: True
    shell:
        build.command


rule rewrite_reference:
    """Record this build in workflow/reference/. As outputs, `verify` would rebuild those files."""
    input:
        build.job(
            "rewrite_reference",
            tables=lambda wildcards: verification.tables_to_record(plan),
            claims="results/claims.parquet",
            agreement="results/agreement.parquet",
        ),
    log:
        "logs/verify/rewrite_reference.log",
    localrule: True
    shell:
        build.command
