# Snakemake reads this profile by itself.

# The default scheduler takes longer than many of the jobs.
scheduler: greedy
# After an interruption, the same command finishes the work. The workflow has its own lock
# against a second run, which unlike Snakemake's does not outlive a killed one.
rerun-incomplete: true
nolock: true
