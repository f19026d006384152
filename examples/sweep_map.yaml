# Two axes give maps: does a spread in gamma still show under stronger noise?
#   snakemake figures/sweep_spread_and_noise.png --cores 2 --configfile examples/sweep_map.yaml
sweeps:
  spread_and_noise:
    like: force_beta_0
    trajectories: 2000
    tau_points: 20
    vary:
      gamma: [1, {uniform: [0.5, 1.5]}]
      D: [0.02, 0.2]
