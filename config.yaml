# yaml-language-server: $schema=config.schema.json
#
# The model (Itô): dL = -gamma L^alpha dt + sqrt(D L^beta) dW, until L reaches 0.
# For any other law, give force and noise as expressions in L and t, and their parameters.
# gamma, D, start and parameters are numbers, or are drawn once per path:
#   {uniform: [0.5, 1.5]}   {lognormal: {mean: 1, cv: 0.3}}   {normal: {mean: 1, sd: 0.2}}
#   {choice: [0.5, 2]}      With a persistence they are drawn anew, on average after that time.
# `like` takes every key that is not given from another ensemble.
format_version: 1
seed: 1

ensembles:
  sketch_noise:
    {alpha: -1, beta: 1, gamma: 1, D: 0.02, start: 3, trajectories: 30, tau_max: 24, tau_points: 300}
  sketch_spread: {like: sketch_noise, gamma: {uniform: [0.5, 1.5]}, D: 0}
  sketch_both: {like: sketch_spread, D: 0.02}
  sketch_aligned:
    {alpha: -1, beta: 0, gamma: 1, D: 0.06, start: {uniform: [2.5, 4.5]},
     trajectories: 40, tau_max: 20, tau_points: 500}

  # The paper's captions print alpha = -1 and gamma = 1 here, which is not noise-dominated.
  noise_beta_0: {beta: 0, gamma: 0, D: 0.2, start: 3, trajectories: 20000, tau_max: 1}
  noise_beta_1: {like: noise_beta_0, beta: 1}
  noise_beta_minus_1: {like: noise_beta_0, beta: -1}

  force_beta_0: {alpha: -1, beta: 0, gamma: 1, D: 0.2, start: 20, trajectories: 20000, tau_max: 10}
  force_beta_half: {like: force_beta_0, beta: 0.5}
  force_beta_minus_half: {like: force_beta_0, beta: -0.5}

  noise_het_none: {beta: 1, gamma: 0, D: 0.2, start: 6, trajectories: 15000, tau_max: 2}
  noise_het_D_narrow: {like: noise_het_none, D: {uniform: [0.1, 0.3]}}
  noise_het_D_wide: {like: noise_het_none, D: {uniform: [0.1, 0.4]}}

  force_het_D_narrow: {like: force_beta_0, D: {uniform: [0.1, 0.3]}}
  force_het_D_wide: {like: force_beta_0, D: {uniform: [0.1, 0.4]}}
  force_het_gamma_narrow: {like: force_beta_0, gamma: {uniform: [0.5, 1.5]}}
  force_het_gamma_wide: {like: force_beta_0, gamma: {uniform: [0.5, 2.5]}}

  force_7000_none: {like: force_beta_0, trajectories: 7000}
  force_7000_gamma_narrow: {like: force_het_gamma_narrow, trajectories: 7000}
  force_7000_gamma_wide: {like: force_het_gamma_wide, trajectories: 7000}

  # Differences that last for 0.03, 0.2, 1 and 10 times tau_max.
  force_lasts_0.3:
    {alpha: -1, beta: 0, gamma: {uniform: [0.5, 1.5]}, D: 0.2, persistence: 0.3,
     start: 20, trajectories: 80000, tau_max: 10, keep_paths: false}
  force_lasts_2: {like: force_lasts_0.3, persistence: 2}
  force_lasts_10: {like: force_lasts_0.3, persistence: 10}
  force_lasts_100: {like: force_lasts_0.3, persistence: 100}
  noise_lasts_0.06:
    {beta: 1, gamma: 0, D: {uniform: [0.1, 0.3]}, persistence: 0.06,
     start: 6, trajectories: 80000, tau_max: 2, keep_paths: false}
  noise_lasts_0.4: {like: noise_lasts_0.06, persistence: 0.4}
  noise_lasts_2: {like: noise_lasts_0.06, persistence: 2}
  noise_lasts_20: {like: noise_lasts_0.06, persistence: 20}

  # For the ledger of claims: Fig. 2 as its caption has it, and with the sign of alpha turned.
  printed_beta_0: {like: noise_beta_0, alpha: -1, gamma: 1}
  printed_beta_1: {like: printed_beta_0, beta: 1}
  printed_beta_minus_1: {like: printed_beta_0, beta: -1}
  spring_beta_0: {like: noise_beta_0, alpha: 1, gamma: 1, trajectories: 5000}
  spring_beta_1: {like: spring_beta_0, beta: 1}
  spring_beta_minus_1: {like: spring_beta_0, beta: -1}
  # Neither a spread in gamma under noise nor the start should show near the target.
  spring_het_gamma: {like: spring_beta_0, gamma: {choice: [0.5, 1.5]}}
  force_near_start: {like: force_beta_0, start: {uniform: [5, 8]}}

  # Unlike laws. Near the target, the first three are noise alone, and the others the force -1 / L.
  unlike_spring: {force: -L, noise: 1, start: 300, trajectories: 2000, tau_max: 4, tau_points: 200}
  unlike_pull: {like: unlike_spring, force: -2, start: 20}
  unlike_well: {like: unlike_spring, force: 2 - L, start: 2}
  unlike_steep: {like: unlike_spring, force: -1 / L - L / 3, noise: 0.2, start: 100, tau_max: 8}
  unlike_level: {like: unlike_steep, force: -1 / tanh(L), start: 15}
  unlike_barrier: {like: unlike_steep, force: (L - 1 / L) * (1 - L^2 / 4), start: 2}

sweeps:
  # How visible is heterogeneity as the spread grows?
  heterogeneity:
    like: force_beta_0
    trajectories: 5000
    vary:
      gamma:
        - 1
        - {uniform: [0.8, 1.2]}
        - {uniform: [0.6, 1.4]}
        - {uniform: [0.4, 1.6]}
        - {uniform: [0.2, 1.8]}

figures:
  alignment:
    kind: composite
    ensembles: [sketch_aligned]
    layout: [ab]
    style: {legend: false}
    parts:
      a: {kind: trajectories, show: forward, highlight: 3, style: {title: as they happen}}
      b: {kind: trajectories, show: aligned, highlight: 3, style: {title: aligned at their end}}
    caption: The same paths before and after alignment. Read backwards, all begin at the target.
  fig1:
    kind: trajectories
    ensembles: [sketch_noise, sketch_spread, sketch_both]
    caption: Noise, differences between samples, and both at once give paths that look alike.
  fig2:
    kind: moments
    ensembles: [noise_beta_0, noise_beta_1, noise_beta_minus_1]
    style: {cuts: 40%}
    caption: When noise drives the approach, its exponent sets the shape of every moment.
  fig3:
    kind: moments
    ensembles: [force_beta_0, force_beta_half, force_beta_minus_half]
    caption: When a force drives the approach, the noise exponent shows in the variance.
  fig4:
    kind: moments
    ensembles: [noise_het_none, noise_het_D_narrow, noise_het_D_wide]
    matrix: noise_het_D_wide
    caption: Under noise, a spread in D tilts the otherwise flat cuts of the covariance.
  fig5:
    kind: moments
    ensembles:
      - [force_beta_0, force_het_D_narrow, force_het_D_wide]
      - [force_beta_0, force_het_gamma_narrow, force_het_gamma_wide]
    matrix: [force_het_D_wide, force_het_gamma_wide]
    caption: Under a force, a spread in D hardly shows, and one in gamma reshapes the covariance.
  figS1:
    kind: covariance_matrices
    ensembles: [noise_beta_0, noise_beta_1, noise_beta_minus_1]
    caption: Noise-driven ensembles with three noise exponents.
  figS2:
    kind: covariance_matrices
    ensembles: [force_beta_0, force_beta_half, force_beta_minus_half]
    caption: Force-driven ensembles with three noise exponents.
  figS3:
    kind: covariance_matrices
    ensembles: [noise_het_none, noise_het_D_narrow, noise_het_D_wide]
    caption: Noise-driven ensembles with a growing spread in D.
  figS4:
    kind: covariance_matrices
    ensembles: [force_beta_0, force_het_D_narrow, force_het_D_wide]
    # The spread shows only where the two times are far apart.
    style: {cuts: 3%}
    caption: Force-driven ensembles with a growing spread in D.
  figS5:
    kind: covariance_matrices
    ensembles: [force_7000_none, force_7000_gamma_narrow, force_7000_gamma_wide]
    caption: Force-driven ensembles with a growing spread in gamma.

  universality:
    kind: universality
    ensembles:
      - [unlike_spring, unlike_pull, unlike_well]
      - [unlike_steep, unlike_level, unlike_barrier]
    caption: Unlike laws fall onto the paper's theory near the target, and leave it further out.

  density:
    kind: density
    ensembles:
      - [noise_het_none, noise_het_D_wide]
      - [force_beta_0, force_het_gamma_wide]
      - [unlike_level, unlike_barrier]
    caption: A power law's density keeps its shape, which a spread widens. Other laws change it.
  lifetimes:
    kind: lifetimes
    ensembles:
      - [noise_beta_0, noise_beta_1, noise_beta_minus_1]
      - [force_beta_0, force_het_gamma_wide]
    caption: Without a force, lifetimes have a heavy tail. A force makes it steep.
  decomposition:
    kind: decomposition
    ensembles: [noise_het_D_wide, force_het_D_wide, force_het_gamma_wide]
    caption: A spread shows in the part between subpopulations, which grows along a cut.
  forces:
    kind: forces
    ensembles: [spring_beta_0, force_beta_0, unlike_barrier]
    caption: Aligned paths drift with the true force plus the free-energy force.
  persistence:
    kind: persistence
    ensembles:
      - [force_lasts_0.3, force_lasts_2, force_lasts_10, force_lasts_100]
      - [noise_lasts_0.06, noise_lasts_0.4, noise_lasts_2, noise_lasts_20]
    caption: Differences show in the covariance once they last about as long as the time looked back.

  exact_residuals:
    kind: residuals
    ensembles:
      [noise_beta_0, noise_beta_1, noise_beta_minus_1,
       force_beta_0, force_beta_half, force_beta_minus_half,
       noise_het_none, noise_het_D_narrow, noise_het_D_wide,
       force_het_D_narrow, force_het_D_wide, force_het_gamma_narrow, force_het_gamma_wide,
       force_7000_none, force_7000_gamma_narrow, force_7000_gamma_wide]
    caption: Simulation minus the paper's formulas and minus the exact theory, in standard errors.
  caption_check:
    kind: caption_check
    ensembles:
      [printed_beta_0, printed_beta_1, printed_beta_minus_1,
       spring_beta_0, spring_beta_1, spring_beta_minus_1,
       noise_beta_0, noise_beta_1, noise_beta_minus_1]
    caption: Fig. 2 with the force of its caption, with alpha = +1, and without a force.
  validity_map:
    kind: validity_map
    caption: The error of the paper's formulas over the force exponent and the noise strength.

# Measured tracks:
# datasets:
#   beetles: {path: beetles.csv, track: ID, time: Generation, value: Census, target: 0}
#   cells: {path: cells.csv, records: whole, fit_range: [0, 5], law: ["-k*L; D", "0; D"]}

# Simulated experiments, to plan a real one:
# experiments:
#   how_many: {like: force_het_gamma_narrow, error: 0.05, vary: {trajectories: [20, 60, 200]}}

# Keys for rules of your own:
# user:
#   bins: 30
