"""What has to happen before Snakemake reads the Snakefile. The default profile calls it."""

import argparse
import getpass
import os
import sys
from contextlib import suppress
from pathlib import Path

from snakemake.common import get_appdirs

from targetstate.errors import InputError
from targetstate.pipeline.config.layers import read_layer


def prepare() -> None:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="*", type=Path, default=[])
    parser.add_argument("--directory", "-d", type=Path, default=Path())
    given, _ = parser.parse_known_args(sys.argv[1:])
    try:
        # Snakemake is about to load these, and would name neither the file nor the line of a
        # mistake. A pipe is left to it, since that can be read only once.
        for path in filter(os.path.isfile, given.configfile):
            read_layer(path)
        _find_room_for_caches(given.directory)
    except InputError as error:
        sys.exit(str(error))
    try:
        getpass.getuser()
    except (KeyError, OSError):
        # Snakemake needs a name, and a container's user may have only a number.
        os.environ["USER"] = str(os.getuid())


def _find_room_for_caches(directory: Path) -> None:
    """Without a home to write to, Snakemake would crash, and each job would compile anew."""
    if _can_write(Path(get_appdirs().user_cache_dir, "snakemake/source-cache")):
        return
    folder = (directory / ".snakemake/cache").absolute()
    if not _can_write(folder):
        raise InputError(
            f"Neither your home folder nor {directory.absolute()} can be written to. "
            "Build elsewhere with --directory."
        )
    os.environ["XDG_CACHE_HOME"] = str(folder)
    os.environ.setdefault("NUMBA_CACHE_DIR", str(folder / "numba"))
    os.environ.setdefault("MPLCONFIGDIR", str(folder / "matplotlib"))


def _can_write(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return os.access(folder, os.W_OK | os.X_OK)
