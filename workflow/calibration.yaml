# The calibration study, which `snakemake calibration` runs. docs/methods/fitting.md has its results.
# To run one of these yourself, copy it with those that it is like into your own configuration.
user:
  sections:
    like: Tracks that do not differ
    spread: The paper's spreads
    error: With measurement error
    awkward: Awkward records
    unforced: No force to be found
    laws: Six laws
    memory: Short memory
    other: Spreads, growth and sampling
    conditions: Two conditions
    rivals: Troubles that imitate a claim

experiments:
  # End sections of power laws
  500_noise_beta_-1:
    {section: like, label: "noise, β = -1", beta: -1, gamma: 0, D: 0.2, start: 200, trajectories: 500, tau_max: 2, tau_points: 50,
     targets: &noise {least_covered: 0.9, false_spread: 0.07, right: 0.95, beta_error: 0.1, longest_seconds: 20}}
  500_noise_beta_0: {like: 500_noise_beta_-1, label: "noise, β = 0", beta: 0}
  500_noise_beta_1: {like: 500_noise_beta_-1, label: "noise, β = 1", beta: 1}
  500_noise_alpha_0.5_beta_0: {like: 500_noise_beta_0, label: "noise, α = 0.5, β = 0", alpha: 0.5, gamma: 1, tau_max: 0.02}
  500_force_alpha_-1.5_beta_-1:
    {like: 500_noise_beta_-1, label: "force, α = -1.5, β = -1", alpha: -1.5, gamma: 1, tau_max: 10,
     targets: &force {<<: *noise, alpha_error: 0.15}}
  500_force_alpha_-1.5_beta_1: {like: 500_force_alpha_-1.5_beta_-1, label: "force, α = -1.5, β = 1", alpha: -1.5, beta: 1}
  500_force_alpha_0.5_beta_-1: {like: 500_force_alpha_-1.5_beta_-1, label: "force, α = 0.5, β = -1", alpha: 0.5, beta: -1}
  500_force_alpha_0.5_beta_1: {like: 500_force_alpha_-1.5_beta_-1, label: "force, α = 0.5, β = 1", alpha: 0.5, beta: 1}
  500_force_alpha_-1.5_beta_-0.5: {like: 500_force_alpha_-1.5_beta_-1, label: "force, α = -1.5, β = -0.5", alpha: -1.5, beta: -0.5}
  500_force_alpha_-1_beta_0: {like: 500_force_alpha_-1.5_beta_-1, label: "force, α = -1, β = 0", alpha: -1, beta: 0}
  500_force_alpha_0_beta_1: {like: 500_force_alpha_-1.5_beta_-1, label: "force, α = 0, β = 1", alpha: 0, beta: 1}

  500_noise_D_in_0.1_0.3:
    {like: 500_noise_beta_1, label: "noise, D in [0.1, 0.3]", section: spread, D: {uniform: [0.1, 0.3]},
     targets: {<<: *noise, spread_found: 0.9}}
  500_noise_D_in_0.1_0.4: {like: 500_noise_D_in_0.1_0.3, label: "noise, D in [0.1, 0.4]", D: {uniform: [0.1, 0.4]}}
  500_force_D_in_0.1_0.3:
    {like: 500_force_alpha_-1_beta_0, label: "force, D in [0.1, 0.3]", section: spread, D: {uniform: [0.1, 0.3]},
     targets: {<<: *force, spread_found: 0.9}}
  500_force_D_in_0.1_0.4: {like: 500_force_D_in_0.1_0.3, label: "force, D in [0.1, 0.4]", D: {uniform: [0.1, 0.4]}}
  500_force_gamma_in_0.5_1.5: {like: 500_force_D_in_0.1_0.3, label: "force, γ in [0.5, 1.5]", D: 0.2, gamma: {uniform: [0.5, 1.5]}}
  500_force_gamma_in_0.5_2.5: {like: 500_force_D_in_0.1_0.3, label: "force, γ in [0.5, 2.5]", D: 0.2, gamma: {uniform: [0.5, 2.5]}}

  # Each error is half a frame's noise at the median distance.
  500_noise_beta_-1_error:
    {like: 500_noise_beta_-1, label: "noise, β = -1", section: error, error: 0.047,
     targets: &noise_error {<<: *noise, beta_error: 0.2}}
  500_noise_beta_0_error: {like: 500_noise_beta_0, label: "noise, β = 0", section: error, error: 0.045, targets: *noise_error}
  500_noise_beta_1_error: {like: 500_noise_beta_1, label: "noise, β = 1", section: error, error: 0.017, targets: *noise_error}
  500_force_alpha_-1.5_beta_-1_error:
    {like: 500_force_alpha_-1.5_beta_-1, label: "force, α = -1.5, β = -1", section: error, error: 0.06,
     targets: &force_error {<<: *force, beta_error: 0.2}}
  500_force_alpha_-1.5_beta_1_error: {like: 500_force_alpha_-1.5_beta_1, label: "force, α = -1.5, β = 1", section: error, error: 0.19, targets: *force_error}
  500_force_alpha_0.5_beta_-1_error: {like: 500_force_alpha_0.5_beta_-1, label: "force, α = 0.5, β = -1", section: error, error: 0.035, targets: *force_error}
  500_force_alpha_0.5_beta_1_error: {like: 500_force_alpha_0.5_beta_1, label: "force, α = 0.5, β = 1", section: error, error: 0.27, targets: *force_error}
  500_force_alpha_-1_beta_0_error: {like: 500_force_alpha_-1_beta_0, label: "force, α = -1, β = 0", section: error, error: 0.1, targets: *force_error}

  500_noise_20_of_frames_missing: {like: 500_noise_beta_0, label: "noise, 20% of frames missing", section: awkward, lost_frames: 0.2}
  500_force_20_of_frames_missing: {like: 500_force_alpha_-1_beta_0, label: "force, 20% of frames missing", section: awkward, lost_frames: 0.2}
  500_noise_records_of_random_length: {like: 500_noise_beta_0, label: "noise, records of random length", section: awkward, random_length: true}
  500_force_records_of_random_length: {like: 500_force_alpha_-1_beta_0, label: "force, records of random length", section: awkward, random_length: true}
  500_noise_all_start_at_0.4: {like: 500_noise_beta_0, label: "noise, all start at 0.4", section: awkward, start: 0.4}
  500_force_all_start_at_4: {like: 500_force_alpha_-1_beta_0, label: "force, all start at 4", section: awkward, start: 4}
  500_force_starts_in_1_5: {like: 500_force_alpha_-1_beta_0, label: "force, starts in [1, 5]", section: awkward, start: {uniform: [1, 5]}}
  500_force_rounded_to_one_frame_s_noise: {like: 500_force_alpha_-1_beta_0, label: "force, rounded to one frame's noise", section: awkward, rounding: 0.2}

  60_noise_beta_-1:
    {like: 500_noise_beta_-1, label: "noise, β = -1", <<: &small {trajectories: 60, tau_points: 20,
     targets: {least_covered: 0.9, false_spread: 0.07, wrong: 0.05, longest_seconds: 5}}}
  60_noise_beta_0: {like: 500_noise_beta_0, label: "noise, β = 0", <<: *small}
  60_noise_beta_1: {like: 500_noise_beta_1, label: "noise, β = 1", <<: *small}
  60_noise_alpha_0.5_beta_0: {like: 500_noise_alpha_0.5_beta_0, label: "noise, α = 0.5, β = 0", <<: *small}
  60_force_alpha_-1.5_beta_-1: {like: 500_force_alpha_-1.5_beta_-1, label: "force, α = -1.5, β = -1", <<: *small}
  60_force_alpha_-1.5_beta_1: {like: 500_force_alpha_-1.5_beta_1, label: "force, α = -1.5, β = 1", <<: *small}
  60_force_alpha_0.5_beta_-1: {like: 500_force_alpha_0.5_beta_-1, label: "force, α = 0.5, β = -1", <<: *small}
  60_force_alpha_0.5_beta_1: {like: 500_force_alpha_0.5_beta_1, label: "force, α = 0.5, β = 1", <<: *small}
  60_force_alpha_-1.5_beta_-0.5: {like: 500_force_alpha_-1.5_beta_-0.5, label: "force, α = -1.5, β = -0.5", <<: *small}
  60_force_alpha_-1_beta_0: {like: 500_force_alpha_-1_beta_0, label: "force, α = -1, β = 0", <<: *small}
  60_force_alpha_0_beta_1: {like: 500_force_alpha_0_beta_1, label: "force, α = 0, β = 1", <<: *small}
  60_noise_D_in_0.1_0.3: {like: 500_noise_D_in_0.1_0.3, label: "noise, D in [0.1, 0.3]", <<: *small}
  60_noise_D_in_0.1_0.4: {like: 500_noise_D_in_0.1_0.4, label: "noise, D in [0.1, 0.4]", <<: *small}
  60_force_D_in_0.1_0.3: {like: 500_force_D_in_0.1_0.3, label: "force, D in [0.1, 0.3]", <<: *small}
  60_force_D_in_0.1_0.4: {like: 500_force_D_in_0.1_0.4, label: "force, D in [0.1, 0.4]", <<: *small}
  60_force_gamma_in_0.5_1.5: {like: 500_force_gamma_in_0.5_1.5, label: "force, γ in [0.5, 1.5]", <<: *small}
  60_force_gamma_in_0.5_2.5: {like: 500_force_gamma_in_0.5_2.5, label: "force, γ in [0.5, 2.5]", <<: *small}

  # Movies without a force
  unforced_brownian:
    {section: unforced, label: "Brownian, 4% arrive", beta: 0, gamma: 0, D: 0.2, start: 2, trajectories: 1500,
     duration: 5, frame_interval: 0.1, targets: {force_claimed: 0.05}}
  unforced_walk:
    {like: unforced_brownian, label: "a walk, 20% arrive", trajectories: 500, start: 1.2, unseen_crossings: true,
     targets: {force_claimed: 0.05, longest_seconds: 20}}
  unforced_counts:
    {like: unforced_walk, label: "birth and death, 10% die out", beta: 1, D: 1, start: 7, unseen_crossings: false, counts: true}
  unforced_arrivals: {like: unforced_brownian, label: "Brownian, arrivals only", only_arrivals: true}
  # These arrivals are exactly those of f = -0.4, so no value of the force can be given.
  away_arrivals:
    {like: law_away, section: unforced, label: "f = +0.4, arrivals only", only_arrivals: true, rivals: null, targets: {force_given: 0.05}}

  # The errors of f and D may be 1.5 times those of a prototype, which fitted cubic splines by the
  # likelihood of a birth-death chain.
  law_spring:
    {<<: &law {section: laws, trajectories: 400, frame_interval: 0.1}, label: "f = 1.2 (1 − L)", start: {uniform: [0.6, 1.4]}, duration: 8,
     force: "k * (m - L)", noise: "D", parameters: {k: 1.2, m: 1, D: 0.7}, rivals: ["r * L * (1 - L / K); D", "k * (m - L); D * L"],
     targets: {<<: &curves {force_covered: 0.9, noise_covered: 0.9, direction_right: 0.9, law_won: 0.9}, force_error: 0.06, noise_error: 0.015}}
  law_away:
    {<<: *law, label: "f = +0.4", start: {uniform: [0.3, 1.5]}, duration: 6,
     force: "v", noise: "D", parameters: {v: 0.4, D: 0.6}, rivals: ["k * L; D", "v; D * sqrt(L)"],
     targets: {<<: *curves, force_error: 0.06, noise_error: 0.015}}
  law_towards:
    {<<: *law, label: "f = −0.4", start: {uniform: [0.3, 1.5]}, duration: 6,
     force: "v", noise: "D", parameters: {v: -0.4, D: 0.6}, rivals: ["k * L; D", "0; D"],
     targets: {<<: *curves, force_error: 0.075, noise_error: 0.015}}
  law_free:
    {<<: *law, label: "f = 0", start: {uniform: [0.3, 2]}, duration: 3,
     force: "0", noise: "D", parameters: {D: 0.3}, rivals: ["v; D", "0; D * L"],
     targets: {<<: *curves, force_error: 0.075, noise_error: 0.03}}
  law_logistic:
    {<<: *law, label: "f = 0.5 L (1 − L/3)", start: {uniform: [1, 4]}, duration: 8,
     force: "r * L * (1 - L / K)", noise: "D * L", parameters: {r: 0.5, K: 3, D: 0.9}, rivals: ["k * (m - L); D * L", "r * L * (1 - L / K); D"],
     targets: {<<: *curves, force_error: 0.09, noise_error: 0.03}}
  law_saturating:
    {<<: *law, label: "f = −1.5 L/(0.8 + L) − 0.2", start: {uniform: [3, 6]}, duration: 9,
     force: "-V * L / (K + L) - v", noise: "D * (1 + L)", parameters: {V: 1.5, K: 0.8, v: 0.2, D: 0.05}, rivals: ["-k * L - v; D * (1 + L)", "-gamma * L^alpha; D * L^beta"],
     targets: {<<: *curves, force_error: 0.045, noise_error: 0.045}}

  memory_exposure:
    {like: law_saturating, label: exposure over the whole frame, exposure: 0.1,
     alpha: -0.5, beta: 0, gamma: 0.8, D: 0.15, start: {uniform: [3.5, 4.5]},
     <<: &memory {section: memory, rivals: null, targets: {force_within: 0.15, noise_within: 0.2, any_false_spread: 0.07}}}
  memory_correlated:
    {like: memory_exposure, label: noise correlated over one frame, exposure: 0, inertia: 0.1, alpha: 0, start: {uniform: [4.5, 5.5]}}
  memory_smoothed: {like: law_saturating, label: mean of three frames, smoothing: 3, <<: *memory}
  memory_error: {like: law_saturating, label: measurement error of 0.08, error: 0.08, <<: *memory}

  # These two movies are long enough for every track to arrive.
  spread_300:
    {section: other, label: "300 tracks, CV 0.15", alpha: -1, beta: 0, gamma: {lognormal: {mean: 1, cv: 0.15}}, D: 0.2,
     start: 5, trajectories: 300, duration: 200, frame_interval: 0.4,
     targets: {cv_covered: 0.9, dynamics_cv_covered: 0.9, force_factor_covered: 0.9, noise_factor_covered: 0.9}}
  spread_15:
    {like: spread_300, label: "15 tracks, CV 0.22", alpha: 0, gamma: {lognormal: {mean: 0.5, cv: 0.22}}, D: 0.03,
     start: 6, trajectories: 15, frame_interval: 1,
     targets: {spread_found: 0.9, dynamics_spread_found: 0.9, force_factor_covered: 0.9, noise_factor_covered: 0.9}}
  growth_whole:
    {section: other, label: growing cells, force: rate * L, noise: D * L^2, parameters: {rate: 0.025, D: 2e-5},
     start: {lognormal: {mean: 2, cv: 0.08}}, ends_at: {lognormal: {mean: 4, cv: 0.12}},
     trajectories: 300, duration: 100, frame_interval: 1, targets: {any_false_spread: 0.07}}
  growth_window: {like: growth_whole, label: "growing cells, τ ≤ 8", options: {tau_max: 8}}
  # Time counts generations of 1,000 copies. The frequencies stay low, where beta is close to 1.
  alleles:
    {section: other, label: alleles at a depth of 100, force: 0, noise: D * L^beta * (1 - L), parameters: {D: 0.001, beta: 1},
     start: 0.1, escape: 1, depth: 100, trajectories: 1000, duration: 1000, frame_interval: 10, targets: {beta_honest: 0.9}}

  # Two conditions, each with 100 tracks of 50 frames
  same_ends:
    {like: 500_force_alpha_-1_beta_0, section: conditions, label: "no difference, ends", trajectories: 100, versus: {},
     targets: &same {false_force_difference: 0.09, false_noise_difference: 0.09, false_spread_difference: 0.09, false_headline: 0.09}}
  same_movie: {like: same_ends, label: "no difference, movies", start: 4, duration: 10}
  same_spread:
    {like: same_ends, label: "both with spreads, ends", gamma: {uniform: [0.5, 1.5]}, D: {uniform: [0.1, 0.3]}}
  same_sizes:
    {like: same_ends, label: "170 tracks against 30, with a spread", gamma: {uniform: [0.5, 1.5]}, trajectories: 170, versus: {trajectories: 30}}
  same_starts: {like: same_movie, label: "starts at 3 against 5", start: 3, versus: {start: 5}}
  same_days: {like: same_movie, label: "5 days each, CV 0.2", groups: 5, group_cv: 0.2}
  same_shared_days: {like: same_days, label: "5 shared days, CV 0.2", shared_groups: true}
  force_ends:
    {like: same_ends, label: "γ of 1 against 0.7, ends", versus: {gamma: 0.7},
     targets: {force_difference_found: 0.9, false_noise_difference: 0.09}}
  force_movie: {like: force_ends, label: "γ of 1 against 0.7, movies", start: 4, duration: 10}
  noise_ends:
    {like: same_ends, label: "D of 0.2 against 0.3, ends", versus: {D: 0.3},
     targets: {noise_difference_found: 0.9, false_force_difference: 0.09}}
  noise_movie: {like: noise_ends, label: "D of 0.2 against 0.3, movies", start: 4, duration: 10}

  # Troubles that imitate a claim. docs/methods/rivals.md has the results.
  rival_free:
    {section: rivals, label: "f = 0", force: "0", noise: D, parameters: {D: 0.6}, start: {uniform: [1.5, 3.5]},
     <<: &rival {trajectories: 250, duration: 8, frame_interval: 0.1, replicates: 50,
     targets: {false_claim: 0.1, answered: 0.8}}}
  rival_weak: {like: rival_free, label: "f = −0.3", force: "-v", parameters: {v: 0.3, D: 1.2}, trajectories: 400}
  rival_pulled:
    {section: rivals, label: "f = −0.7", force: "-v", noise: D, parameters: {v: 0.7, D: 0.08}, start: {uniform: [3, 4.5]},
     <<: *rival, trajectories: 150}
  rival_own_drifts:
    {like: rival_pulled, label: "f from −1.2 to 0.4", parameters: {v: {uniform: [-0.4, 1.2]}}, targets: &honest {false_claim: 0.1}}
  rival_two_kinds: {like: rival_own_drifts, label: "f = −0.1 or −1", parameters: {v: {choice: [0.1, 1]}}}
  rival_free_plane: {like: rival_free, label: "f = 0, in a plane", troubles: [plane]}
  rival_weak_space: {like: rival_weak, label: "f = −0.3, in space", troubles: [space]}
  rival_free_noise_fades: {like: rival_free, label: "f = 0, the noise fades", troubles: [noise_fades]}
  rival_pulled_force_grows: {like: rival_pulled, label: "f = −0.7, the force grows", troubles: [force_grows]}
  rival_pulled_force_fades: {like: rival_pulled, label: "f = −0.7, the force fades", troubles: [force_fades]}
  rival_free_noise_switches: {like: rival_free, label: "f = 0, the noise switches", troubles: [noise_switches]}
  rival_pulled_force_switches: {like: rival_pulled, label: "f = −0.7, the force switches", troubles: [force_switches], targets: *honest}
  rival_free_stage: {like: rival_free, label: "f = 0, the stage wanders", troubles: [stage], targets: *honest}
  rival_pulled_stage: {like: rival_pulled, label: "f = −0.7, the stage wanders", troubles: [stage]}
  rival_pulled_bleaching: {like: rival_pulled, label: "f = −0.7, bleaching", troubles: [bleaching]}
  rival_pulled_dim_spots: {like: rival_pulled, label: "f = −0.7, dim spots", troubles: [dim_spots]}
  rival_free_wobble: {like: rival_free, label: "f = 0, a wobble", troubles: [wobble], targets: *honest}
  rival_pulled_swaps: {like: rival_pulled, label: "f = −0.7, swapped ids", troubles: [swaps]}
  rival_free_few_survivors: {like: rival_free, label: "f = 0, few survivors", troubles: [few_survivors], targets: *honest}
  rival_free_came_close: {like: rival_free, label: "f = 0, those that came close", troubles: [came_close], targets: *honest}
  rival_free_link_radius: {like: rival_free, label: "f = 0, a link radius", troubles: [link_radius], targets: *honest}
  rival_pulled_link_radius: {like: rival_pulled, label: "f = −0.7, a link radius", troubles: [link_radius], targets: *honest}
  rival_free_stuck: {like: rival_free, label: "f = 0, stuck tracks", troubles: [stuck]}
  rival_pulled_stuck: {like: rival_pulled, label: "f = −0.7, stuck tracks", troubles: [stuck]}
  rival_free_space_noise_fades: {like: rival_free, label: "f = 0, in space, the noise fades", troubles: [space, noise_fades]}
  rival_pulled_force_grows_bleaching: {like: rival_pulled, label: "f = −0.7, the force grows, bleaching", troubles: [force_grows, bleaching]}
  rival_free_noise_switches_dim_spots: {like: rival_free, label: "f = 0, switching noise, dim spots", troubles: [noise_switches, dim_spots], targets: *honest}
  rival_free_noise_switches_link_radius: {like: rival_free, label: "f = 0, switching noise, a link radius", troubles: [noise_switches, link_radius], targets: *honest}
  rival_pulled_stuck_swaps: {like: rival_pulled, label: "f = −0.7, stuck tracks, swapped ids", troubles: [stuck, swaps]}
