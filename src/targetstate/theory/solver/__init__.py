"""The exact moments of an aligned ensemble, from the Fokker-Planck equation of Eq. 2.

From the outside in:

    exact            the public function
    refinement       refines the grid and the averages until the result no longer changes
    average          averages over the drawn parameters, by the rules of `mixture`
    rescaling        shortens that average for a power law with a spread in gamma
    noiseless        replaces it for any law without noise
    fokker_planck    solves one subpopulation, on a `grid` and with the steps of `stepping`
    presence         weighs its paths by whether they have yet to reach their start
    window           estimates where the paths are at each tau, which places the grid
    reverse_process  tabulates the law and its reverse drift, as polynomials on `elements`
    passage          integrates over such a table for the mean lifetime, with no steps in time

A persistence or counts mix the subpopulations or leave the line. `average` hands those to `joint`.
"""
