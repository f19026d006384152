"""Loading the kernel without numba's compiler."""

import subprocess
import sys

import numba
import pytest

from targetstate.simulation.loading import TESTED

SCRIPT = """
import sys, zlib
import numpy as np
from targetstate.model import Diffusion, Model
from targetstate.simulation import loading
loading.TESTED = {tested}
from targetstate.simulation.blocks import Simulator

def checksum(law):
    (block,) = Simulator(law, 2.0, 50, np.linspace(0.1, 1, 10), 1).blocks()
    return zlib.crc32(block.samples["value"])

print(checksum(Model(alpha=-1, beta=0.5, gamma=1, D=0.2)), "numba.np.arraymath" in sys.modules)
print(checksum(Diffusion(force="-1 - L", noise="1 + L")))
"""


def run(tested):
    words = [sys.executable, "-c", SCRIPT.format(tested=tested)]
    return subprocess.run(words, capture_output=True, text=True, check=True).stdout.split()


@pytest.mark.skipif(numba.version_info.short not in TESTED, reason="numba loads the kernel itself")
def test_the_kernel_gives_the_same_paths_without_the_compiler():
    # The first run also fills the cache.
    usual, quick = run(()), run(TESTED)
    assert (usual.pop(1), quick.pop(1)) == ("True", "False")
    assert usual == quick
