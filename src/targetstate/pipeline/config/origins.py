"""Where a Snakemake run's settings come from, as layers from the lowest up.

1. config.yaml beside the main Snakefile, or else the packaged one.
2. The files of `configfile:` directives.
3. Those of --configfile, and then --config.
4. What the Snakefile's Python has changed in `config`.

A module that is given a `config:` of its own has that in place of 2 to 4.
"""

import argparse
import re
import sys
from collections.abc import Mapping
from copy import deepcopy
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from snakemake.common.configfile import load_configfile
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
# A key this similar to one of ours may be a misspelling: "figure" and "sead" are, "samples" is not.
_SIMILAR = 0.75
# Many workflows have a key of this name themselves. It is ours if an entry has one of these keys.
_EXPERIMENTS, _OF_AN_EXPERIMENT = "experiments", {"like", "trajectories", "vary", "versus"}


class Origins:
    """Made while Snakemake reads our Snakefile, which may be midway through the user's."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, self._given = workflow, workflow.config_settings
        self._config, self._main = workflow.config, workflow.modifier_stack[0].globals
        self._is_module = not workflow.modifier.is_main_snakefile()
        self._is_shared = self._config is self._main["config"]
        self._is_own = workflow.modifier.skip_configfile and not self._is_shared
        self._loaded = [*map(Path, workflow.configfiles[len(self._given.configfiles) :])]
        self._later = [] if self._is_own else self._named_further_down()
        self._expected: dict[str, Any] = {}
        self.warnings: list[str] = []
        self.keys = [key for key in _KEYS if key != _EXPERIMENTS or not self._has_own_experiments()]

    def _has_own_experiments(self) -> bool:
        items = [*self._source().items(), *self._as_snakemake_loads({}, self._later).items()]
        given = [one for key, one in items if _closest(str(key), _KEYS) == [_EXPERIMENTS]]
        if not any(given) or _EXPERIMENTS in self._given.overwrite_config:
            return False
        entries = [item for one in given if isinstance(one, Mapping) for item in one.items()]
        known = read_layer(self._defaults()).settings.get(_EXPERIMENTS) or ()
        return not any(
            name in known or (isinstance(entry, Mapping) and _OF_AN_EXPERIMENT & {*entry})
            for name, entry in entries
        )

    def layers(self) -> list[Layer]:
        if self._workflow.is_main_process:
            _refuse_repeated_flags()
        replaces = self._given.replace_workflow_config
        layers = [] if replaces else [read_layer(self._defaults())]
        if self._is_own:
            given = {*self._given.overwrite_config} & {*_KEYS}
            self.warnings += [
                f"The command line's {key} does not reach a module that has a `config:` of its "
                "own. Set it there, or write `config: config`."
                for key in sorted(given - {USER})
            ]
            return [*layers, self._ours(Layer.of("The module's config", self._config))]

        for path in map(self._found, [] if replaces else [*self._loaded, *self._later]):
            # A file that holds only the user's own keys need not suit our loader.
            if self._ours(Layer.of(path.name, load_configfile(str(path)))).settings:
                layer = read_layer(path)
                ours = {
                    key: value
                    for key, value in layer.settings.items()
                    if not self._is_other(key, value)
                }
                layers.append(Layer(layer.source, ours, layer.folder))
        layers += [
            *map(read_layer, self._given.configfiles),
            command_line_layer(self._given.config),
        ]
        loaded = self._as_snakemake_loads(deepcopy(self._given.overwrite_config), self._loaded)
        edits = Layer.of("Snakefile", difference(loaded, self._main["config"]))
        return [*layers, self._ours(edits)]

    def mark(self) -> None:
        """Note what `config` should hold once the rest of the Snakefile is read."""
        now = deepcopy({key: self._source()[key] for key in self.keys if key in self._source()})
        self._expected = self._as_snakemake_loads(now, self._later)

    def restore(self, checked: Mapping[str, Any]) -> None:
        """Put the checked values back in `config`, and refuse a setting that came too late."""
        source = self._source()
        config = source if self._is_shared else self._config
        for key in self.keys:
            if source.get(key) == self._expected.get(key):
                config[key] = deepcopy(checked[key])
            elif key != USER:
                raise InputError(
                    f"The Snakefile changes {key} after targetstate's rules are made, where that "
                    "has no effect. Move the change above the `include:` or `use rule`."
                )

    def _source(self) -> dict[str, Any]:
        """The `config` in which the user's Python makes its settings."""
        return self._config if self._is_own else self._main["config"]

    def _defaults(self) -> Path:
        beside = Path(self._workflow.main_snakefile).parent / "config.yaml"
        # Beside a workflow that uses ours as a module, that name may be taken by its own file.
        is_ours = beside.is_file() and (
            not self._is_module or {"format_version", "ensembles"} & {*load_configfile(str(beside))}
        )
        return beside if is_ours else ROOT / "config.yaml"

    def _named_further_down(self) -> list[Path]:
        """The files of `configfile:` directives that Snakemake has yet to reach."""
        stack = [one.get_path_or_uri(secret_free=True) for one in self._workflow.included_stack]
        texts = [Path(one).read_text("utf-8") for one in reversed(stack) if Path(one).is_file()]
        named = [Path(found[2]) for text in texts for found in _CONFIGFILE.finditer(text)]
        return [path for path in named if path not in self._loaded and path.is_file()]

    def _found(self, path: Path) -> Path:
        """`workdir:` may have changed the folder since the file was loaded."""
        return path if path.is_file() else Path(self._workflow.workdir_init) / path

    def _as_snakemake_loads(self, config: dict[str, Any], files: list[Path]) -> dict[str, Any]:
        for path in files:
            update_config(config, load_configfile(str(self._found(path))))
            if self._given.overwrite_config and self._given.replace_workflow_config:
                config = {}
            update_config(config, deepcopy(self._given.overwrite_config))
        return config

    def _ours(self, layer: Layer) -> Layer:
        """Without the keys that a Snakefile has for its own rules."""
        settings = dict(layer.settings)
        for key, value in layer.settings.items():
            if self._is_other(key, value):
                del settings[key]
                for close in _closest(key, self.keys):
                    self.warnings.append(
                        f"{layer.source}: {key} is left to your own rules. Did you mean {close}?"
                    )
        return Layer(layer.source, settings, layer.folder)

    def _is_other(self, key: str, value: Any) -> bool:
        """A section whose name is nearly ours is taken for a misspelling, and so is refused."""
        is_misspelt = isinstance(value, Mapping) and _closest(key, self.keys)
        return key not in self.keys and not is_misspelt


def _closest(key: str, keys: list[str]) -> list[str]:
    return get_close_matches(key, keys, 1, _SIMILAR)


def _refuse_repeated_flags() -> None:
    """Snakemake keeps only the last of each."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", action="append", nargs="*", default=[])
    parser.add_argument("--config", "-C", action="append", nargs="*", default=[])
    for name, uses in vars(parser.parse_known_args(sys.argv[1:])[0]).items():
        if len(uses) > 1:
            values = " ".join(value for use in uses for value in use)
            raise InputError(
                f"--{name} is given {len(uses)} times, and Snakemake would drop all but the last. "
                f"Give it once: --{name} {values}"
            )
