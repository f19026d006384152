"""The ledger: the paper's statements, each checked against the exact solution and the simulations.

`statements/` lists them. Each comes down to `ratios` of moments, which are taken from the simulated
ensembles of `setups` and from the solved ones of `searches`. `verdicts` turns the ratios into one
of the verdicts below, and `ledger` makes the table. `gate` fails a build whose simulations disagree
with the exact theory.
"""

HOLDS = "holds"
APPROXIMATE = "holds approximately"
FAILS = "does not hold as printed"
NOT_CHECKED = "not checked"
# Where findings differ, the later one in this order decides.
VERDICTS = (HOLDS, APPROXIMATE, FAILS, NOT_CHECKED)
# This marks a number that is worth knowing, and about which the paper says nothing.
NOT_CLAIMED = "not claimed"
