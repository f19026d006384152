from targetstate.pipeline import verification


rule compare_with_reference:
    """Compare the paper's numbers and the ledger's verdicts with the reference tables."""
    input:
        tables=lambda wildcards: verification.tables_to_compare(plan),
        claims="results/claims.parquet",
        reference=verification.REFERENCE,
    output:
        table="results/verification.csv",
        summary="results/verification.txt",
    log:
        "logs/verify/compare.log",
    resources:
        mem_mb=1000,
        runtime=5,
    script:
        "../scripts/compare_with_reference.py"


rule verify:
    """Say what agrees with the reference tables, and fail if anything disagrees."""
    input:
        table="results/verification.csv",
    log:
        "logs/verify/verify.log",
    localrule: True
    script:
        "../scripts/verify.py"


rule rewrite_reference:
    """Record this build in workflow/reference/. As outputs, `verify` would rebuild those files."""
    input:
        tables=lambda wildcards: verification.tables_to_record(plan),
        claims="results/claims.parquet",
        agreement="results/agreement.parquet",
    log:
        "logs/verify/rewrite_reference.log",
    localrule: True
    script:
        "../scripts/rewrite_reference.py"
