# A figure for a journal: the CV against the width of a spread in gamma, for two values of D.
#   snakemake figures/cv_by_width.{svg,csv} --cores 2 --configfile examples/sweep_width.yaml
sweeps:
  width:
    like: force_beta_0
    gamma: {lognormal: {mean: 1, cv: 0.1}}
    trajectories: 2000
    tau_points: 20
    keep_paths: false
    vary:
      gamma.lognormal.cv: [0.1, 0.2, 0.4]
      D: [0.1, 0.2]
      seed: [1, 2]

figures:
  cv_by_width:
    kind: sweep
    sweep: width
    x: gamma.lognormal.cv
    y: cv
    tau: 5
    by: D
    style: {width_mm: 86, font_size: 8, heading: false}
  widest:
    kind: moments
    ensembles: [{sweep: width, gamma.lognormal.cv: 0.4, seed: 1}]
