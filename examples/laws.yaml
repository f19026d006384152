# Five laws that are no power laws, and a sweep over a parameter of one.
#   snakemake figures/{laws,allele,sweep_capacity}.png --cores 2 --configfile examples/laws.yaml
ensembles:
  # A particle that leaves a harmonic well.
  well:
    force: k * (m - L)
    noise: D
    parameters: {k: 1, m: 1, D: 1}
    start: 1
    trajectories: 5000
    tau_max: 2
    tau_points: 40

  # A logistic population that dies out by demographic noise.
  population:
    force: r * L * (1 - L / K)
    noise: D * L
    parameters: {r: 0.5, K: 3, D: 1}
    start: 3
    trajectories: 5000
    tau_max: 4
    tau_points: 40

  # Evidence that drifts towards the bound at 2. The paths that end at 0 are the wrong decisions.
  decision:
    force: v
    noise: D
    parameters: {v: 0.8, D: 1}
    start: 1
    escape: 2
    trajectories: 20000
    tau_max: 1
    tau_points: 40

  # The frequency of a favoured allele, which is lost at 0 and fixed at 1.
  allele:
    force: s * L * (1 - L)
    noise: L * (1 - L) / N
    parameters: {s: 0.05, N: 20}
    start: 0.3
    escape: 1
    trajectories: 10000
    tau_max: 10
    tau_points: 40

  # A substrate that an enzyme uses up. Each sample has its own Michaelis constant.
  enzyme:
    force: -v * L / (K + L) - c
    noise: D * (1 + L)
    parameters: {v: 1.5, K: {uniform: [0.4, 1.6]}, c: 0.2, D: 0.1}
    start: 4
    trajectories: 5000
    tau_max: 3
    tau_points: 40

sweeps:
  capacity: {like: population, vary: {parameters.K: [2, 3, 4]}}

figures:
  laws:
    kind: moments
    ensembles: [[well, decision], [population, enzyme]]
    caption: Simulation and the exact theory agree for laws that are no power laws.
  allele:
    kind: universality
    ensembles: [allele]
    caption: Among the alleles that are lost, the paper's theory holds only shortly before the loss.
