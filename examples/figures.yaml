# A figure of each kind, for ensembles of your own: what does a close start change?
#   snakemake figures/start_{paths,moments,matrices}.png --cores 2 --configfile examples/figures.yaml
ensembles:
  far: {like: force_beta_0, trajectories: 2000, tau_points: 40}
  close: {like: far, start: 4}

figures:
  start_paths: {kind: trajectories, ensembles: [far, close]}
  start_moments:
    kind: moments
    ensembles: [far, close]
    matrix: close
    theory: both
    caption: The paper's formulas assume a distant start. The exact theory follows a close one too.
  start_matrices: {kind: covariance_matrices, ensembles: [far, close], theory: both}
