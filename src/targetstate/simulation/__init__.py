"""Forward paths to the first hit. Nothing here uses a result about the reverse process.

In X, the integral of dL / sqrt(D(L)), the noise of Eq. 1 is 1 (the Lamperti transform):

    dX = b(X) dt + dW,    b = f / sqrt(D) - D' / (4 sqrt(D)).

`simulator` draws each path's parameters, and `ends` and `table` describe b for them. The compiled
`kernel` reads that table through `cells`, takes `steps` up to the hit, and then draws the frames
from the `bridges` between the steps. `work` tells the cost beforehand, without numba.
docs/methods/simulation.md has the method.
"""
