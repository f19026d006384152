"""Configuration, Parquet storage, and one function for each rule of the workflow."""
