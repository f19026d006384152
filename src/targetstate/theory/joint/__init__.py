"""Exact theory where the reverse process is no diffusion: under a persistence, and for counts.

The pair of the distance and the drawn parameters is still a Markov process. So it is put on
finitely many states, and read backwards by the adjoint of its generator.

    process      moments, survival and sums over bins, from that generator
    states       the generator: on whole numbers, or on the solver's elements
    mesh         where those elements lie
    exponential  its exponential, at many times
"""
