"""Configuration, storage, and what the workflow needs of Snakemake. There is no science here."""
