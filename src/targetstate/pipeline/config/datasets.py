"""Finding the files that a dataset names."""

import os
import re
from pathlib import Path

from targetstate.errors import InputError
from targetstate.tracks.paths import files_in


def files_of(path: Path, folder: Path, warnings: list[str]) -> list[Path]:
    """A file, or a folder's: beside the configuration that names it, or in the working folder."""
    places = list(dict.fromkeys([(folder / path).absolute(), path.absolute()]))
    for place in places:
        found = place.relative_to(Path.cwd()) if place.is_relative_to(Path.cwd()) else place
        if os.path.isfile(place):  # noqa: PTH113 (Path.is_file can raise)
            files = [found]
        elif os.path.isdir(place):  # noqa: PTH112
            files, notes = files_in(found)
            warnings += notes
        else:
            continue
        for file in files:
            if re.search(r"\{.*\}|<.*>", str(file)):
                raise InputError(
                    f"Snakemake would take the brackets in {file} for a variable. "
                    "Rename it, or use `targetstate analyze`."
                )
        return files
    raise InputError(f"There is no file {' or '.join(map(str, places))}. Correct the path.")
