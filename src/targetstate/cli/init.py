"""`targetstate init`: a folder of the user's own that builds with the installed workflow."""

import os
from pathlib import Path

from targetstate.errors import InputError
from targetstate.pipeline.files import write_text
from targetstate.pipeline.project import ROOT

_COPIED = (
    "config.yaml",
    "config.schema.json",
    "profiles/default/config.yaml",
    "profiles/slurm/config.yaml",
)
_USER_SNAKEFILE = """\
# Edit config.yaml, and run: snakemake --cores 2
# The rules come from the installed targetstate. Add your own below. They can read `config`,
# which holds your own keys under `user:`.
from targetstate.pipeline.project import SNAKEFILE


include: SNAKEFILE


rule default:
    input:
        rules.all.input,
"""


def init(directory: Path) -> None:
    """Write a Snakefile, the default configuration and the profiles. Nothing is overwritten."""
    files = {name: (ROOT / name).read_text(encoding="utf-8") for name in _COPIED}
    files["Snakefile"] = _USER_SNAKEFILE
    if taken := [name for name in files if os.path.lexists(directory / name)]:
        raise InputError(
            f"{directory} already has {', '.join(taken)}. Choose another folder, or move them away."
        )
    try:
        for name, text in files.items():
            write_text(directory / name, text)
    except OSError as error:
        raise InputError(f"{directory} cannot be written to: {error.strerror}.") from None
