# The settings behind numbers.csv. `snakemake rewrite_reference` writes this folder.
sketch_noise: {D: 0.02, alpha: -1.0, beta: 1.0, gamma: 1.0, seed: 1, start: 3.0, tau_max: 24.0, tau_points: 300, trajectories: 30}
sketch_spread: {D: 0.0, alpha: -1.0, beta: 1.0, gamma: {uniform: [0.5, 1.5]}, seed: 1, start: 3.0, tau_max: 24.0, tau_points: 300, trajectories: 30}
sketch_both: {D: 0.02, alpha: -1.0, beta: 1.0, gamma: {uniform: [0.5, 1.5]}, seed: 1, start: 3.0, tau_max: 24.0, tau_points: 300, trajectories: 30}
noise_beta_0: {D: 0.2, alpha: null, beta: 0.0, gamma: 0.0, seed: 1, start: 3.0, tau_max: 1.0, tau_points: 100, trajectories: 20000}
noise_beta_1: {D: 0.2, alpha: null, beta: 1.0, gamma: 0.0, seed: 1, start: 3.0, tau_max: 1.0, tau_points: 100, trajectories: 20000}
noise_beta_minus_1: {D: 0.2, alpha: null, beta: -1.0, gamma: 0.0, seed: 1, start: 3.0, tau_max: 1.0, tau_points: 100, trajectories: 20000}
force_beta_0: {D: 0.2, alpha: -1.0, beta: 0.0, gamma: 1.0, seed: 1, start: 20.0, tau_max: 10.0, tau_points: 100, trajectories: 20000}
force_beta_half: {D: 0.2, alpha: -1.0, beta: 0.5, gamma: 1.0, seed: 1, start: 20.0, tau_max: 10.0, tau_points: 100, trajectories: 20000}
force_beta_minus_half: {D: 0.2, alpha: -1.0, beta: -0.5, gamma: 1.0, seed: 1, start: 20.0, tau_max: 10.0, tau_points: 100, trajectories: 20000}
noise_het_none: {D: 0.2, alpha: null, beta: 1.0, gamma: 0.0, seed: 1, start: 6.0, tau_max: 2.0, tau_points: 100, trajectories: 15000}
noise_het_D_narrow: {D: {uniform: [0.1, 0.3]}, alpha: null, beta: 1.0, gamma: 0.0, seed: 1, start: 6.0, tau_max: 2.0, tau_points: 100, trajectories: 15000}
noise_het_D_wide: {D: {uniform: [0.1, 0.4]}, alpha: null, beta: 1.0, gamma: 0.0, seed: 1, start: 6.0, tau_max: 2.0, tau_points: 100, trajectories: 15000}
force_het_D_narrow: {D: {uniform: [0.1, 0.3]}, alpha: -1.0, beta: 0.0, gamma: 1.0, seed: 1, start: 20.0, tau_max: 10.0, tau_points: 100, trajectories: 20000}
force_het_D_wide: {D: {uniform: [0.1, 0.4]}, alpha: -1.0, beta: 0.0, gamma: 1.0, seed: 1, start: 20.0, tau_max: 10.0, tau_points: 100, trajectories: 20000}
force_het_gamma_narrow: {D: 0.2, alpha: -1.0, beta: 0.0, gamma: {uniform: [0.5, 1.5]}, seed: 1, start: 20.0, tau_max: 10.0, tau_points: 100, trajectories: 20000}
force_het_gamma_wide: {D: 0.2, alpha: -1.0, beta: 0.0, gamma: {uniform: [0.5, 2.5]}, seed: 1, start: 20.0, tau_max: 10.0, tau_points: 100, trajectories: 20000}
force_7000_none: {D: 0.2, alpha: -1.0, beta: 0.0, gamma: 1.0, seed: 1, start: 20.0, tau_max: 10.0, tau_points: 100, trajectories: 7000}
force_7000_gamma_narrow: {D: 0.2, alpha: -1.0, beta: 0.0, gamma: {uniform: [0.5, 1.5]}, seed: 1, start: 20.0, tau_max: 10.0, tau_points: 100, trajectories: 7000}
force_7000_gamma_wide: {D: 0.2, alpha: -1.0, beta: 0.0, gamma: {uniform: [0.5, 2.5]}, seed: 1, start: 20.0, tau_max: 10.0, tau_points: 100, trajectories: 7000}
printed_beta_0: {D: 0.2, alpha: -1.0, beta: 0.0, gamma: 1.0, seed: 1, start: 3.0, tau_max: 1.0, tau_points: 100, trajectories: 20000}
printed_beta_1: {D: 0.2, alpha: -1.0, beta: 1.0, gamma: 1.0, seed: 1, start: 3.0, tau_max: 1.0, tau_points: 100, trajectories: 20000}
printed_beta_minus_1: {D: 0.2, alpha: -1.0, beta: -1.0, gamma: 1.0, seed: 1, start: 3.0, tau_max: 1.0, tau_points: 100, trajectories: 20000}
spring_beta_0: {D: 0.2, alpha: 1.0, beta: 0.0, gamma: 1.0, seed: 1, start: 3.0, tau_max: 1.0, tau_points: 100, trajectories: 5000}
spring_beta_1: {D: 0.2, alpha: 1.0, beta: 1.0, gamma: 1.0, seed: 1, start: 3.0, tau_max: 1.0, tau_points: 100, trajectories: 5000}
spring_beta_minus_1: {D: 0.2, alpha: 1.0, beta: -1.0, gamma: 1.0, seed: 1, start: 3.0, tau_max: 1.0, tau_points: 100, trajectories: 5000}
spring_het_gamma: {D: 0.2, alpha: 1.0, beta: 0.0, gamma: {choice: [0.5, 1.5]}, seed: 1, start: 3.0, tau_max: 1.0, tau_points: 100, trajectories: 5000}
force_near_start: {D: 0.2, alpha: -1.0, beta: 0.0, gamma: 1.0, seed: 1, start: {uniform: [5.0, 8.0]}, tau_max: 10.0, tau_points: 100, trajectories: 20000}
