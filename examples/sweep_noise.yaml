# One axis gives curves: where does the paper's small-noise theory break down?
#   snakemake figures/sweep_noise.png --cores 2 --configfile examples/sweep_noise.yaml
sweeps:
  noise:
    like: force_beta_0
    trajectories: 2000
    tau_points: 20
    vary:
      D: {geomspace: [0.02, 2, 3]}
