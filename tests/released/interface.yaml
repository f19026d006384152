# The interface of release 3658d8f. Never remove a line.
calls:
  Choice: [values]
  LogNormal: [mean, cv]
  Model: [alpha=None (keyword), beta (keyword), gamma (keyword), D (keyword)]
  Uniform: [low, high]
  align: [tracks, target=None (keyword), approach=None (keyword), every_arrival=False (keyword), end_at_last=False
      (keyword), tau_max=None (keyword), tau_step=None (keyword)]
  analyze: [aligned]
  covariance: [aligned]
  moments: [aligned]
  read_tracks: [source, track=None (keyword), time=None (keyword), value=None (keyword), group=None (keyword),
    target_column=None (keyword), wide=False (keyword), columns=None (keyword), frame_interval=None (keyword),
    sheet=None (keyword), header_line=None (keyword), missing=None (keyword), fill_down=False (keyword),
    decimal=None (keyword), time_format=None (keyword), encoding=None (keyword), max_samples=30000000
      (keyword)]
  simulate: [model, start (keyword), trajectories (keyword), tau_max (keyword), tau_points=100 (keyword),
    seed (keyword), hit_between_frames=False (keyword), threads=1 (keyword)]
  theory.Prediction: [tau, survival, mean, covariance_within, covariance_between, converged=True, error=0.0,
    notes=()]
  theory.crossover_distance: [model]
  theory.density: [model, distance, tau]
  theory.exact: [model, tau, start=inf]
  theory.free_energy_force: [f, D, distance]
  theory.joint_density: [model, distance, tau, distance_prime, tau_prime]
  theory.paper: [model, tau]
  theory.power_law_free_energy_force: [model, distance]
  theory.reaches_target: [alpha (keyword), beta (keyword), gamma=1.0 (keyword), D=1.0 (keyword)]
  theory.regime: [model]
  theory.sample_reverse: [model, tau, trajectories (keyword), seed (keyword)]
  theory.small_distance_drift: [model, distance]
members:
  Model: [D, alpha, beta, gamma, has_force, has_noise]
  Uniform: [high, low, quantile]
  LogNormal: [cv, log_mean, log_sd, mean, quantile]
  Choice: [quantile, values]
  Alignment: [approach, counts, left_out, samples, warnings]
  Tracks: [empty_tracks, left_out, samples, sources, time_label, value_label, warnings]
  Simulation: [paths, samples, tau]
  Analysis: [checks, curves, extent, force_to_noise, heterogeneity, measurement_error, model_fits, paper_scheme,
    parameters, reasons, regime, rejected_fit, sentences, summary, warnings]
  Estimate: [estimate, high, low]
  Spread: [cv, detected, p_value]
  Check: [finding, name, passed, question]
  Extent: [farthest, groups, median, near, nearest, steps, tau_max, tracks]
  Balance: [crossover, median, near]
  PaperScheme: [alpha, beta, covariance_excess, curves, cv_slope, heterogeneous, regime]
  theory.Prediction: [converged, covariance, covariance_between, covariance_columns, covariance_frame,
    covariance_within, error, mean, moments_columns, moments_frame, notes, survival, tau, variance, variance_between,
    variance_within]
flags:
  align: [--approach, --columns, --csv, --decimal, --encoding, --end-at-last, --every-arrival, --fill-down,
    --frame-interval, --group, --header-line, --help, --max-samples, --missing, --out, --sheet, --target,
    --target-column, --tau-max, --tau-step, --time, --time-format, --track, --value, --wide, -h]
  analyze: [--approach, --columns, --csv, --decimal, --encoding, --end-at-last, --every-arrival, --fill-down,
    --frame-interval, --group, --header-line, --help, --max-samples, --missing, --out, --sheet, --target,
    --target-column, --tau-max, --tau-step, --time, --time-format, --track, --value, --wide, -h]
  init: [--help, -h]
columns:
  claims.parquet: [claim, verdict, source, statement, measure, expected, ensembles, reason, case, exact,
    simulated, simulated_se]
  agreement.parquet: [ensemble, theory, enforced, verdict, reason, p_value, mean_z, mean_relative, variance_z,
    variance_relative, covariance_z, covariance_relative, survival_z, survival_relative]
  validity.parquet: [alpha, beta, D, regime, converged, force_to_noise, mean_error, variance_error]
rules: [align, all, calibration, claims, dataset, datasets, ensembles, figure, figures, moments, paper,
  simulate, sweeps, theory]
