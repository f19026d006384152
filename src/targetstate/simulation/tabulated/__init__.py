"""Long steps of a diffusion that is known in full beforehand.

In X, the integral of dL / sqrt(D(L)), the noise of Eq. 1 is 1 (the Lamperti transform):

    dX = b(X) dt + dW,    b = f / sqrt(D) - D' / (4 sqrt(D)).

`paths` has `ends` and `table` describe b for each path's parameters. The compiled `kernel` reads
that table through `cells`, takes `steps` up to the hit, and then draws the frames from the
`bridges` between the steps.
"""
