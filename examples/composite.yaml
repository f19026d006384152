# A figure of two columns with cuts, a sweep and a density: how does a spread in the force show?
#   snakemake figures/spread.{pdf,png,csv} --cores 2 --configfile examples/composite.yaml
ensembles:
  alike:
    {force: -gamma / L, noise: D, parameters: {gamma: 1, D: 0.2},
     start: 20, trajectories: 10000, tau_max: 10, tau_points: 50}
  unalike: {like: alike, parameters: {gamma: {lognormal: {mean: 1, cv: 0.5}}}}

sweeps:
  width:
    like: unalike
    trajectories: 4000
    tau_points: 10
    vary: {parameters.gamma.lognormal.cv: [0.05, 0.15, 0.25, 0.35, 0.5], parameters.D: [0.05, 0.2]}

figures:
  spread:
    kind: composite
    ensembles: [alike, unalike]
    layout: [abb, ccd]
    parts:
      a: {kind: moments, show: cuts, normalize: true, cuts: 2}
      b: {kind: density, times: [1, 10]}
      c:
        kind: sweep
        sweep: width
        y: correlation
        tau: 10
        tau_prime: 1
        by: parameters.D
        style: {markers: [triangle, diamond]}
      d: {kind: lifetimes, show: survival}
    style:
      width_mm: 178
      font_size: 8
      heading: false
      labels: {alike: one force, unalike: a spread of forces}
      markers: {unalike: square}
      linestyles: {exact: solid}
    caption: A spread in the force lifts the cuts, widens the density and lengthens the tail.
