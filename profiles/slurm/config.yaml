# snakemake --profile profiles/slurm
# Needs the extra "slurm". Add your cluster's slurm_account and slurm_partition to default-resources.
executor: slurm
jobs: 100
latency-wait: 60

# A typical job takes a second, far less than its wait in the queue. So an ensemble's jobs share one
# submission with those of other ensembles, and likewise the figures, and a sweep's batches.
groups:
  simulate: paths
  align: paths
  moments: paths
  theory: theories
  lean: lean
  figure: drawing
group-components:
  paths: 16
  theories: 16
  lean: 16
  batches: 16
  drawing: 10
# The jobs of one submission take turns in four slots, one for each thread. A larger job runs alone.
# Limits on cores or mem_mb would do that too, but would silently cut down what a job asks for. So
# cores is beyond any node's. Without it, a dry run would show each job with one thread.
cores: 1024
resources:
  slots: 4
set-resource-scopes:
  slots: local

default-resources:
  mem_mb: 1000
  runtime: 15
