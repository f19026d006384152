"""What each run of the workflow does before any job: checking laws, and sizing their jobs."""

import subprocess
import sys

SCRIPT = """
import sys
import targetstate.estimation.stored
from targetstate.model.ensemble import model_of, tau_grid
from targetstate.simulation.work import expected_work
from targetstate.theory.regimes import regime

power_law = {"alpha": -1, "beta": 0, "gamma": {"uniform": [0.5, 1.5]}, "D": 0.2}
for law in map(model_of, [power_law, {"force": "1 - L", "noise": 1}]):
    assert regime(law) and expected_work(law, 1.0, 1000, tau_grid(1, 10), True).seconds > 0
print(*{"numba", "pandas", "scipy", "matplotlib"} & set(sys.modules))
"""


def test_planning_imports_no_slow_library():
    assert subprocess.check_output([sys.executable, "-c", SCRIPT], text=True).split() == []
