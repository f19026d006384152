"""Whatever happens to the cache of compiled code, the code that runs is that of the sources."""

import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import targetstate

pytestmark = pytest.mark.slow

# The real kernel takes 13 s to compile. This one is cached the same way, and calls another file.
KERNEL = """
import numba
from targetstate.compiling import cached
from targetstate.factor import factor

@cached
@numba.njit
def scaled(x):
    return factor() * x + 0
"""
FACTOR = """
import numba
from targetstate.compiling import cached

@cached
@numba.njit
def factor():
    return 2
"""
CALL = """
from numba.core import event
from targetstate.small import scaled

with event.install_recorder("numba:compile") as compilations:
    print(scaled(10), len(compilations.buffer))
"""


@pytest.fixture
def package(tmp_path):
    """A copy, in which the small kernel has been compiled once."""
    package = tmp_path / "targetstate"
    source = Path(targetstate.__file__).parent
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "small.py").write_text(KERNEL)
    (package / "factor.py").write_text(FACTOR)
    assert run(package) == (20, False)
    return package


def run(package, largest_file=None):
    """The kernel's result, and whether it came from the cache."""

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))

    done = subprocess.run(
        [sys.executable, "-B", "-c", CALL],
        cwd=package.parent,
        env=os.environ | {"NUMBA_CACHE_DIR": str(package.parent / "cache")},
        preexec_fn=limit if largest_file else None,
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    value, compilations = map(int, done.stdout.split())
    return value, compilations == 0


@pytest.mark.parametrize(
    ("file", "old", "new", "result"), [("small.py", "+ 0", "+ 1", 21), ("factor.py", "2", "3", 30)]
)
def test_new_code_runs_after_a_full_disk(package, file, old, new, result):
    (package / file).write_text((package / file).read_text().replace(old, new))
    assert run(package, largest_file=3000) == (result, False)
    assert run(package) == (result, False)
    assert run(package) == (result, True)
    assert len(list((package.parent / "cache").rglob("*.nbc"))) == 1


@pytest.mark.parametrize("pattern", ["*.nbc", "*.nbi"], ids=["code", "index"])
def test_a_damaged_cache_is_rebuilt(package, pattern):
    [file] = (package.parent / "cache").rglob(pattern)
    whole = file.read_bytes()
    middle = len(whole) // 2
    for damaged in (b"", whole[:middle], whole[:middle] + b"\xaa" * 8 + whole[middle + 8 :]):
        file.write_bytes(damaged)
        assert run(package) == (20, False)
    assert run(package) == (20, True)


def test_the_cache_of_a_users_own_function_stays_where_it_was(package):
    script = "import numba, targetstate.small; print(numba.config.CACHE_DIR)"
    environment = os.environ | {"NUMBA_CACHE_DIR": "mine"}
    words = [sys.executable, "-B", "-c", script]
    assert subprocess.check_output(words, cwd=package.parent, env=environment).strip() == b"mine"


SIMULATE = """
import hashlib
import targetstate as ts

for law in (
    ts.Model(alpha=1, beta=1, gamma=ts.Uniform(0.5, 1.5), D=0.2, persistence=1),
    ts.Diffusion(force="1 - L", noise=1),
    ts.Diffusion(force="-t / L", noise="L"),
):
    samples = ts.simulate(law, start=3, trajectories=2000, tau_max=2, seed=1).samples
    print(hashlib.sha256(samples.to_numpy().tobytes()).hexdigest())
"""


def test_paths_are_the_same_from_fresh_code_and_from_the_cache(tmp_path):
    command, variables = [sys.executable, "-c", SIMULATE], {"NUMBA_CACHE_DIR": str(tmp_path)}
    fresh, kept = (subprocess.check_output(command, env=os.environ | variables) for _ in range(2))
    assert fresh == kept and len(fresh.split()) == 3 and any(tmp_path.rglob("*.nbc"))
