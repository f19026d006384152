ensembles:
  force_beta_0: {trajectories: 40, tau_points: 5}
  mixed:
    like: force_beta_0
    beta: 0.5
    gamma: {lognormal: {mean: 1, cv: 0.2}}
    D: {choice: [0.1, 0.2]}
    start: {uniform: [15, 20]}
    seed: 7
sweeps:
  heterogeneity: null
  spread: {like: force_beta_0, vary: {gamma: [1, {uniform: [0.5, 1.5]}]}}
figures:
  mine: {kind: moments, ensembles: [force_beta_0, mixed], matrix: mixed, exact: true, caption: Mine.}
datasets:
  measured: {path: measured.csv, track: cell, time: t, value: radius, tau_max: 8, csv: true}
