"""Every forward path, for ensembles and for movies. Nothing here knows of the reverse process.

`simulator` gives each path its `draws`, has it run, and passes its frames through the `camera`.
`movie` does so for whole tracks. A path runs in one of two ways, which share their `variates` and
the exact steps and bridges of `bessel`:

    tabulated   long steps, for a diffusion that is the same at all times between `redraws`
    evaluated   short steps, for anything else: a law in t, counts, inertia, or a whole movie

`work` tells the cost beforehand, without numba. docs/methods/simulation.md has the method.
"""
