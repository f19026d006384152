"""`./run`, with a stand-in for pip, and the pins that it installs."""

import errno
import fcntl
import os
import platform
import runpy
import shutil
import subprocess
import sys
from collections import Counter
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement

from targetstate.pipeline.project import ROOT


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """`run()` gives the commands that were started to install."""
    for name in ("run", "requirements.lock", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)

    def run():
        commands = []

        def install(command, **_):
            commands.append(" ".join(map(str, command)))
            (tmp_path / ".venv/bin").mkdir(parents=True, exist_ok=True)
            (tmp_path / ".venv/bin/python").touch()
            return SimpleNamespace(returncode=0)

        with monkeypatch.context() as patch:
            patch.setattr(subprocess, "run", install)
            patch.setattr(os, "environ", dict(os.environ))
            patch.setattr(os, "execvp", lambda *_: commands.append("started"))
            patch.setattr(sys, "argv", ["run", "true"])
            runpy.run_path(str(tmp_path / "run"))["main"]()
        assert commands.pop() == "started"
        return commands

    monkeypatch.setattr(sys, "version_info", (3, 11, 0))
    return run


def test_it_installs_once_under_a_lock_that_nfs_allows(checkout, monkeypatch):
    modes = []

    def flock(file, _):
        modes.append(fcntl.fcntl(file, fcntl.F_GETFL) & os.O_ACCMODE)

    monkeypatch.setattr(fcntl, "flock", flock)
    assert checkout() and not checkout()
    assert modes == [os.O_WRONLY]


@pytest.mark.parametrize("name", ["ENOLCK", "ENOSYS", "EOPNOTSUPP"])
def test_it_installs_without_locks(name, checkout, monkeypatch):
    def flock(*_):
        raise OSError(getattr(errno, name), "No locks")

    monkeypatch.setattr(fcntl, "flock", flock)
    assert checkout()


def test_a_checkout_that_cannot_be_written_runs_while_it_is_current(checkout, tmp_path):
    checkout()
    # A folder cannot be opened to write, even by root.
    (tmp_path / ".venv.lock").unlink()
    (tmp_path / ".venv.lock").mkdir()
    assert not checkout()
    (tmp_path / "requirements.lock").write_text("other")
    with pytest.raises(SystemExit, match="a checkout of your own"):
        checkout()


@pytest.mark.parametrize(
    ("system", "need"), [("darwin", "on an Intel Mac"), ("linux", "Install a C compiler")]
)
def test_it_says_what_a_new_python_needs(system, need, checkout, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "version_info", (3, 14, 0))
    monkeypatch.setattr(sys, "platform", system)
    monkeypatch.setattr(platform, "machine", lambda: "x86_64")
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(SystemExit, match=f"{need}.*python3.13 run"):
        checkout()
    assert not (tmp_path / ".venv").exists()


@pytest.mark.parametrize("python", ["3.11.0", "3.13.0", "3.14.0"])
@pytest.mark.parametrize(
    "system", ["linux x86_64", "linux aarch64", "darwin arm64", "darwin x86_64"]
)
def test_each_machine_gets_one_pin_for_each_package(python, system):
    where = dict(zip(("sys_platform", "platform_machine"), system.split(), strict=True))
    where["python_full_version"] = python
    pins = [*map(Requirement, (ROOT / "requirements.lock").read_text().splitlines())]
    assert not any(pin.url for pin in pins)
    pins = [pin for pin in pins if not pin.marker or pin.marker.evaluate(where)]
    assert set(Counter(pin.name for pin in pins).values()) == {1}
    [numba] = [pin for pin in pins if pin.name == "numba"]
    assert str(numba.specifier).startswith("==0.62.") == (system == "darwin x86_64")
