# Snakemake reads this profile by itself.

# Before the Snakefile is read: check each --configfile, and find room for caches.
__use_yte__: true
__definitions__:
  - from targetstate.pipeline.launch import prepare; prepare()

# The default scheduler takes longer than the jobs of a large sweep.
scheduler: greedy
# After an interruption, the same command finishes the work. The workflow has its own lock
# against a second run, which unlike Snakemake's does not outlive a killed one.
rerun-incomplete: true
nolock: true
