"""The workflow's own files, and a user's folder that builds with them."""

from pathlib import Path

from targetstate.errors import InputError
from targetstate.pipeline.files import write_text

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the files that a checkout has at its top.
ROOT = _PACKAGE / "project" if (_PACKAGE / "project").is_dir() else _PACKAGE.parents[1]
SNAKEFILE = str(ROOT / "Snakefile")

_COPIED = (
    "config.yaml",
    "config.schema.json",
    "profiles/default/config.yaml",
    "profiles/slurm/config.yaml",
)
_USER_SNAKEFILE = """\
# Edit config.yaml, and run: snakemake --cores 2
# The rules come from the installed targetstate. Add your own below.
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
    if taken := [name for name in files if (directory / name).exists()]:
        raise InputError(
            f"{directory} already has {', '.join(taken)}. Choose another folder, or move them away."
        )
    try:
        for name, text in files.items():
            write_text(directory / name, text)
    except OSError as error:
        raise InputError(f"{directory} cannot be written to: {error.strerror}.") from None
