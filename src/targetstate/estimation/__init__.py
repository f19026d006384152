"""Estimates from aligned tracks, with their standard errors.

`sums` holds the estimators of the moments. `sample_moments` applies them to tracks in memory, and
`blocks` to an ensemble that is streamed. `stored` and `curves` read the resulting tables back.
`binned` and `subpopulations` estimate the paper's other objects.
"""
