# Ensembles that change in time, and counts. Build them with:
#   snakemake figures/collapsing_bound.png figures/small_population.png --cores 2 --configfile examples/changing.yaml
ensembles:
  # Evidence x drifts at v between the bounds ±exp(-k t). L = 1 - x exp(k t) is its distance from
  # the upper bound, in units of the bound, so that the lower one stays at 2.
  collapsing:
    force: -v * exp(k * t) + k * (L - 1)
    noise: exp(2 * k * t)
    parameters: {v: 0.8, k: 1}
    escape: 2
    start: 1
    trajectories: 20000
    tau_max: 0.4
    tau_points: 40
  fixed_bounds: {like: collapsing, force: -v, noise: 1, parameters: {k: null}}

  # Each individual gives birth at the rate 0.45, and dies at the rate 0.55.
  few: {force: -0.1 * L, noise: L, counts: true, start: 10, trajectories: 20000, tau_max: 4}
  diffusion_limit: {like: few, counts: false}

figures:
  collapsing_bound:
    kind: moments
    ensembles: [fixed_bounds, collapsing]
    show: [mean, variance, survival]
    style: {labels: {fixed_bounds: fixed bounds, collapsing: collapsing bounds}}
    caption: Bounds that collapse end a decision sooner, and from further away.
  small_population:
    kind: moments
    ensembles: [few, diffusion_limit]
    show: [mean, variance, cv]
    style: {labels: {few: whole individuals, diffusion_limit: diffusion limit}}
    caption: A population ends with one individual, where its diffusion limit fades to nothing.
