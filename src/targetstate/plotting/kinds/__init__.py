"""The kinds of figure. Each module here is one, and the module's name is the kind's name.

A module declares its kind as `KIND`, as docs/guides/extending.md shows. But every run of Snakemake
reads all declarations, and importing a module that draws takes most of a second. So the kinds that
come with the package are declared below instead, and their modules are imported only to draw.
"""

import pkgutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, PositiveInt

from targetstate.arrays import Columns
from targetstate.errors import InputError
from targetstate.estimation.stored import MOMENT_TABLES, PATH_TABLES, StoredEnsemble
from targetstate.keys import written
from targetstate.model.ensemble import tau_of
from targetstate.paper.sweep_values import QUANTITIES
from targetstate.plotting.kind import TIMES, Content, FigureKind, FigureOption, nearest_points
from targetstate.plotting.style import by_names, using

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def module_of(name: str) -> ModuleType:
    return import_module(f"{__name__}.{name}")


def kind_named(name: str) -> FigureKind:
    return _DECLARED.get(name) or module_of(name).KIND


def all_kinds() -> dict[str, FigureKind]:
    return {module.name: kind_named(module.name) for module in pkgutil.iter_modules(__path__)}


def draw_figure(
    settings: Mapping[str, Any], ensembles: Iterable[StoredEnsemble], shared: Mapping[str, Columns]
) -> "Figure":
    """The figure with these settings of the plan."""
    by_name = {ensemble.name: ensemble for ensemble in ensembles}
    for name, keys in settings.get("varied", {}).items():
        by_name[name] = replace(by_name[name], settings=by_name[name].settings | {"varied": keys})
    rows = [[by_name[name] for name in row] for row in settings["rows"]]
    names = dict.fromkeys(name for row in settings["rows"] for name in row)
    style = by_names(settings.get("style", {}), [*names])
    content = Content(rows, settings["colours"], settings["options"], shared, style)
    with using(style):
        return kind_named(settings["kind"]).draw(content)


def _drawn_by(module: str) -> Callable[[Content], "Figure"]:
    return lambda content: module_of(module).draw(content)


def _with_matrices(rows: list[list[str]], options: dict[str, Any]) -> dict[str, Any]:
    matrix = options["matrix"] or [row[0] for row in rows]
    matrix = [matrix] if isinstance(matrix, str) else matrix
    if len(matrix) != len(rows) or any(m not in row for m, row in zip(matrix, rows, strict=True)):
        raise InputError(
            f"matrix is {', '.join(matrix)}. It must name one of the figure's ensembles for each "
            "row. Change it, or set it to null for the first."
        )
    return options | {"matrix": matrix}


def _within_limits(_: list[list[str]], options: dict[str, Any]) -> dict[str, Any]:
    for key, value in options.items():
        if (count := len(value) if isinstance(value, list) else value) > _LIMITS[key]:
            raise InputError(f"{count:,} {key} are too many. Use at most {_LIMITS[key]}.")
    return options


def _check_persistence(row: list[dict[str, Any]], options: Mapping[str, Any]) -> None:
    changing = [settings for settings in row if settings.get("persistence")]
    own = ("name", "persistence", "trajectories", "seed", "stream")
    if len({written({key: x[key] for key in sorted(x) if key not in own}) for x in changing}) != 1:
        raise InputError(
            "The kind persistence needs ensembles that have a persistence, and that differ in "
            "nothing else. Give each law a list of its own."
        )
    if len(options["cuts"]) > 1 or None in nearest_points(options["cuts"], tau_of(changing[0])):
        raise InputError("cuts must be one time here, and at most tau_max.")


# By option, the most that a page can show.
_LIMITS = {"bins": 100, "times": 12, "cuts": 9}

_Part = Literal["mean", "variance", "cv", "survival", "cuts", "matrix"]
_BINS = FigureOption(PositiveInt, 20, "The number of bins, each with a circle. At most 100.")
_CUTS = FigureOption(
    TIMES,
    ["20%"],
    "One tau' at which the covariance is cut, or a list. Each is a time, or a share of the "
    "shortest range of tau. The nearest recorded tau is taken, and printed above the panel.",
)
_EXACT = FigureOption(
    bool,
    None,
    "`true` shows both theories, the exact one dashed, and `false` the paper's. By default a law "
    "with expressions has the exact one. A power law has the paper's, and in a sweep the exact one "
    "too if nothing is simulated or a formula is missing.",
)

_DECLARED = {
    "trajectories": FigureKind(
        _drawn_by("trajectories"),
        tables=PATH_TABLES,
        how_to_read="Simulated paths in forward time.",
    ),
    "moments": FigureKind(
        _drawn_by("moments"),
        options={
            "exact": _EXACT,
            "cuts": _CUTS,
            "normalize": FigureOption(
                bool,
                None,
                "`true` draws cuts as C(tau, tau') / C(tau', tau'), and `false` as they are. "
                "Default: both.",
            ),
            "show": FigureOption(
                Annotated[list[_Part], Field(min_length=1)],
                ["mean", "variance", "cuts", "matrix"],
                "The panels, in their order: any of `mean`, `variance`, `cv`, `survival`, `cuts` "
                "and `matrix`.",
            ),
            "matrix": FigureOption(
                str | dict[str, Any] | list[str | dict[str, Any]],
                None,
                "The ensemble, or pick of one point, whose whole covariance is shown: one for "
                "each list. Default: the first.",
            ),
        },
        how_to_read="Circles are simulation, and lines are theory.",
        has_rows=True,
        draws_theory_alone=True,
        draws_datasets=True,
        complete=_with_matrices,
    ),
    "covariance_matrices": FigureKind(
        _drawn_by("covariance_matrices"),
        options={"exact": _EXACT, "cuts": _CUTS},
        how_to_read="The two-time covariance, its normalised form, and its difference from theory.",
        draws_theory_alone=True,
        draws_datasets=True,
    ),
    "universality": FigureKind(
        _drawn_by("universality"),
        how_to_read=(
            "Circles are simulation, and dashed lines the exact theory. The grey line is the "
            "paper's theory for the powers that lead at the target."
        ),
        has_rows=True,
        draws_theory_alone=True,
    ),
    "density": FigureKind(
        _drawn_by("density"),
        tables=("aligned", *MOMENT_TABLES),
        options={
            "times": FigureOption(
                TIMES,
                ["5%", "30%", "100%"],
                "Each tau to show, or its share of the range of tau. At most 12.",
            ),
            "bins": replace(_BINS, default=30),
        },
        how_to_read="Circles are a histogram of the simulated paths, and lines the exact theory.",
        has_rows=True,
        draws_theory_alone=True,
        complete=_within_limits,
    ),
    "lifetimes": FigureKind(
        _drawn_by("lifetimes"),
        # The theory's table only gives the settings, where there are no paths.
        tables=("paths", "theory_moments"),
        options={"bins": _BINS},
        how_to_read=(
            "Circles are simulation, and lines the exact theory, among the paths that arrive."
        ),
        has_rows=True,
        draws_theory_alone=True,
        complete=_within_limits,
    ),
    "decomposition": FigureKind(
        _drawn_by("decomposition"),
        tables=("aligned", "paths", *MOMENT_TABLES),
        options={"cuts": _CUTS},
        how_to_read="A subpopulation is the paths that share all parameters.",
        draws_theory_alone=True,
        complete=_within_limits,
    ),
    "forces": FigureKind(
        _drawn_by("forces"),
        tables=("aligned", *MOMENT_TABLES),
        options={"bins": _BINS},
        how_to_read="Lines are the exact theory. Circles are the mean step of the aligned paths.",
        draws_theory_alone=True,
        complete=_within_limits,
    ),
    "persistence": FigureKind(
        _drawn_by("persistence"),
        options={"cuts": _CUTS},
        how_to_read=(
            "Circles are simulation, and dashed lines the exact theory. The grey bands are its "
            "limits: the mean law, and differences that last for life."
        ),
        has_rows=True,
        draws_theory_alone=True,
        check=_check_persistence,
    ),
    "sweep": FigureKind(
        _drawn_by("sweep"),
        options={
            "sweep": FigureOption(str, None, "The sweep to draw."),
            "x": FigureOption(
                str,
                None,
                "The varied key along the horizontal axis. It can be left out if only one axis "
                "remains. Of keys that move together, name the one to show.",
            ),
            "y": FigureOption(
                str,
                None,
                f"The quantity: {', '.join(QUANTITIES)}. The last three are between two times, "
                "and normalized_covariance is C(tau, tau') / C(tau', tau').",
            ),
            "tau": FigureOption(
                TIMES,
                None,
                "The time, or its share of `tau_max` such as `20%`. At every point it must be a "
                "multiple of `tau_max / tau_points`. Default: `tau_max`.",
            ),
            "tau_prime": FigureOption(
                TIMES,
                None,
                "The second time, for a covariance or correlation. It is written as `tau` is.",
            ),
            "by": FigureOption(
                str,
                None,
                "The varied key that has a curve for each of its values, or several as in "
                '`"D, beta"`. Each axis but `seed` must be in `x`, `by` or `at`.',
            ),
            "at": FigureOption(
                dict[str, Any],
                None,
                "Fixes further axes, or keeps some of their values, as in "
                "`{beta: 0, D: [0.1, 0.2]}`.",
            ),
            "exact": _EXACT,
        },
        how_to_read="Circles are simulation, averaged over any seeds, and lines are theory.",
        draws_theory_alone=True,
    ),
    "residuals": FigureKind(_drawn_by("residuals"), checks_paper=True),
    "caption_check": FigureKind(_drawn_by("caption_check"), checks_paper=True),
    "validity_map": FigureKind(
        _drawn_by("validity_map"), tables=(), shared=("validity",), checks_paper=True
    ),
}
