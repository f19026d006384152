"""Where a Snakemake run's settings come from, as layers from the lowest up.

1. config.yaml beside the main Snakefile, or else the packaged one.
2. The files of `configfile:` directives.
3. Those of --configfile, and then --config.
4. What the Snakefile's Python has changed in `config`.

Snakemake has merged 2 to 4 into `config` already. We read the files again, since its loader takes
`010` for a number, mixes the keys of two distributions, and forgets which file said what.
A module that is given a `config:` of its own has that in place of 2 to 4.
"""

import json
import re
from collections.abc import Mapping
from copy import deepcopy
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import yaml
from snakemake.utils import update_config

from targetstate.errors import InputError
from targetstate.pipeline.config.layers import (
    USER,
    Layer,
    command_line_layer,
    difference,
    read_layer,
)
from targetstate.pipeline.config.schema import Configuration
from targetstate.pipeline.project import ROOT

_KEYS = list(Configuration.model_fields)
_CONFIGFILE = re.compile(r"""^configfile:\s*(["'])([^"'{}\\]+)\1\s*(#.*)?$""", re.MULTILINE)
_MODULE = re.compile(r"^\s*module\s+\w+\s*:", re.MULTILINE)
# A key this similar to one of ours may be a misspelling: "figure" and "sead" are, "samples" is not.
_SIMILAR = 0.75
# Many workflows have a key of this name themselves. It is ours if an entry has one of these keys.
_EXPERIMENTS, _OF_AN_EXPERIMENT = "experiments", {"like", "trajectories", "vary", "versus"}


class Origins:
    """Made while Snakemake reads our Snakefile, which may be midway through the user's."""

    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        self._config, self._given = config, workflow.config_settings
        self._snakefile = Path(workflow.main_snakefile)
        self._first_folder = Path(workflow.workdir_init)
        self._text = self._snakefile.read_text("utf-8") if self._snakefile.is_file() else ""
        self._has_modules = bool(_MODULE.search(self._text))
        read = [*map(Path, workflow.configfiles[len(self._given.configfiles) :])]
        named = [Path(found[2]) for found in _CONFIGFILE.finditer(self._text)]
        self._later = [self._found(path) for path in named if path not in read]
        self._later = [path for path in self._later if path.is_file()]
        self._earlier = [*map(self._found, read)]
        # This is `config` as the files and the flags alone would leave it.
        self._loaded = self._as_snakemake_loads(self._given.overwrite_config, self._earlier)
        self._accepted: list[dict[str, Any]] = []
        self.warnings: list[str] = []
        self.keys = [key for key in _KEYS if key != _EXPERIMENTS or not self._has_own_experiments()]

    def layers(self) -> list[Layer]:
        replaces = self._given.replace_workflow_config
        layers = [] if replaces else [read_layer(self._defaults())]
        # A module without `config:` sees an empty one. One with its own lacks keys of the files.
        if self._has_modules and self._config:
            self.warnings += [
                f"The command line's {key} does not reach a module that has a `config:` of its "
                "own. Set it there, or write `config: config`."
                for key in sorted(self._given.overwrite_config.keys() & {*_KEYS} - {USER})
                if self._config.get(key) != self._loaded[key]
            ]
            if not self._loaded.keys() <= self._config.keys():
                return [*layers, self._ours(Layer.of("The module's config", self._config))]

        for path in [] if replaces else [*self._earlier, *self._later]:
            # A file that holds only the user's own keys need not suit our loader.
            if self._ours(Layer.of(path.name, _plain(path))).settings:
                layers.append(self._without_others(read_layer(path)))
        layers += map(read_layer, self._given.configfiles)
        layers.append(command_line_layer(self._given.config))
        edits = difference(self._loaded, self._config) if self._config else {}
        return [*layers, self._ours(Layer.of("Snakefile", edits))]

    def fill_config(self, checked: Mapping[str, Any]) -> None:
        """Put the checked values in the Snakefile's `config`, for users' own rules."""
        values = {key: checked[key] for key in self.keys}
        self._config.update(deepcopy(values))
        self._accepted = [values, self._as_snakemake_loads(values, self._later)]

    def refuse_late_changes(self) -> None:
        """For when the whole Snakefile has been read."""
        for key in self.keys:
            is_known = any(self._config.get(key) == values[key] for values in self._accepted)
            if key != USER and not is_known:
                raise InputError(
                    f"The Snakefile changes {key} after targetstate's rules are made, where that "
                    "has no effect. Move the change above the `include:` or `use rule`."
                )

    def _defaults(self) -> Path:
        beside = self._snakefile.parent / "config.yaml"
        # Beside a workflow that uses ours as a module, that name may be taken by its own file.
        is_ours = beside.is_file() and (
            not self._has_modules or {"format_version", "ensembles"} & _plain(beside).keys()
        )
        return beside if is_ours else ROOT / "config.yaml"

    def _found(self, path: Path) -> Path:
        """`workdir:` may have changed the folder since the file was loaded."""
        return path if path.is_file() else self._first_folder / path

    def _as_snakemake_loads(self, config: Mapping[str, Any], files: list[Path]) -> dict[str, Any]:
        loaded = deepcopy(dict(config))
        for path in files:
            update_config(loaded, _plain(path))
            if self._given.overwrite_config and self._given.replace_workflow_config:
                loaded = {}
            update_config(loaded, deepcopy(self._given.overwrite_config))
        return loaded

    def _has_own_experiments(self) -> bool:
        sources = [self._config or self._loaded, self._as_snakemake_loads({}, self._later)]
        items = [item for source in sources for item in source.items()]
        given = [value for key, value in items if _closest(str(key), _KEYS) == [_EXPERIMENTS]]
        if not any(given) or _EXPERIMENTS in self._given.overwrite_config:
            return False
        entries = [item for value in given if isinstance(value, Mapping) for item in value.items()]
        known = read_layer(self._defaults()).settings.get(_EXPERIMENTS) or ()
        return not any(
            name in known or (isinstance(entry, Mapping) and _OF_AN_EXPERIMENT & {*entry})
            for name, entry in entries
        )

    def _ours(self, layer: Layer) -> Layer:
        """Without the keys that a Snakefile has for its own rules. Likely slips get a warning."""
        ours = self._without_others(layer)
        self.warnings += [
            f"{layer.source}: {key} is left to your own rules. Did you mean {close}?"
            for key in layer.settings
            if key not in ours.settings
            for close in _closest(key, self.keys)
        ]
        return ours

    def _without_others(self, layer: Layer) -> Layer:
        """A section whose name is nearly ours stays, so that it is refused as a misspelling."""
        settings = {
            key: value
            for key, value in layer.settings.items()
            if key in self.keys or (isinstance(value, Mapping) and _closest(key, self.keys))
        }
        return Layer(layer.source, settings, layer.folder)


def _closest(key: str, keys: list[str]) -> list[str]:
    return get_close_matches(key, keys, 1, _SIMILAR)


def _plain(path: Path) -> dict[str, Any]:
    """The file as Snakemake reads it."""
    load = json.loads if path.suffix == ".json" else yaml.safe_load
    return load(path.read_bytes()) or {}
