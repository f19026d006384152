# snakemake --profile profiles/slurm
# Needs the extra "slurm". Add your cluster's slurm_account and slurm_partition to default-resources.
executor: slurm
jobs: 100
latency-wait: 60

# A typical job takes a second, far less than its wait in the queue. So an ensemble's jobs share one
# submission with those of other ensembles, and likewise the figures.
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
  drawing: 10
# The most that one submission asks for. Its jobs take turns within that.
cores: 4
resources:
  mem_mb: 4000
set-resource-scopes:
  mem_mb: local

default-resources:
  mem_mb: 1000
  runtime: 15
