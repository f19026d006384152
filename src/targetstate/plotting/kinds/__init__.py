"""The kinds of figure. Each module here is one, and the module's name is the kind's name.

A module declares its kind as `KIND`, as docs/guides/extending.md shows. But every run of Snakemake
reads all declarations, and importing a module that draws takes most of a second. So the kinds that
come with the package are declared below instead, and their modules are imported only to draw.
"""

import pkgutil
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, PositiveInt

from targetstate.arrays import Columns
from targetstate.errors import InputError
from targetstate.estimation.stored import MOMENT_TABLES, PATH_TABLES, StoredEnsemble
from targetstate.keys import written
from targetstate.model.ensemble import tau_of
from targetstate.paper.sweep_values import QUANTITIES
from targetstate.plotting.kind import (
    THEORY_CHOICES,
    TIMES,
    WORDS,
    Content,
    FigureKind,
    FigureOption,
    nearest_points,
)
from targetstate.plotting.style import using

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def module_of(name: str) -> ModuleType:
    return import_module(f"{__name__}.{name}")


def kind_named(name: str) -> FigureKind:
    return _DECLARED.get(name) or module_of(name).KIND


def all_kinds() -> dict[str, FigureKind]:
    return {module.name: kind_named(module.name) for module in pkgutil.iter_modules(__path__)}


def parts_of(figure: Mapping[str, Any]) -> list[Any]:
    """The settings of each part of a composite, or else of the figure itself."""
    return [*figure["options"]["parts"].values()] if figure["kind"] == "composite" else [figure]


def draw_figure(
    settings: Mapping[str, Any],
    ensembles: Iterable[StoredEnsemble],
    shared: Mapping[str, Columns],
    axes: "Axes | None" = None,
) -> "Figure":
    """The figure with these settings of the plan. One of a single panel can go on given `axes`."""
    from targetstate.plotting.compose import Part, Section, compose
    from targetstate.plotting.guest import draw_on

    by_name = {ensemble.name: ensemble for ensemble in ensembles}
    for part in parts_of(settings):
        for name, keys in part.get("varied", {}).items():
            varied = by_name[name].settings | {"varied": keys}
            by_name[name] = replace(by_name[name], settings=varied)
    content, kind = Content.planned(settings, by_name, shared), kind_named(settings["kind"])
    with using(content.style) if axes is None else nullcontext():
        if kind.draw and axes is None:
            return kind.draw(content)
        assert kind.panel
        if axes is None:
            return compose(content.style, [Section([[Part(kind.panel, content, "a")]], 2.1)])
        return draw_on(axes, kind.panel, content)


def _kind(module: str, show: FigureOption, **keys: Any) -> FigureKind:
    """One whose module has `draw` and `draw_panel`."""
    return FigureKind(
        lambda content: module_of(module).draw(content),
        panel=lambda panel, content: module_of(module).draw_panel(panel, content),
        options={"show": show, **keys.pop("options", {})},
        **keys,
    )


def _show(default: str, others: str = "") -> FigureOption:
    """The option of a kind that has these panels, which are given with spaces between them."""
    choices = (*default.split(), *others.split())
    listed = ", ".join(f"`{name}`" for name in choices)
    text = f"The panels, in their order: any of {listed}."
    return FigureOption(WORDS, default.split(), text, choices)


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
    for key in _LIMITS.keys() & options.keys():
        value = options[key]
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

_BINS = FigureOption(PositiveInt, 20, "The number of bins, each with a circle. At most 100.")
_CUTS = FigureOption(
    TIMES,
    ["20%"],
    "One tau' at which the covariance is cut, or a list. Each is a time, or a share of the "
    "shortest range of tau. The nearest recorded tau is taken, and printed above the panel.",
)
_NORMALIZE = FigureOption(
    bool,
    None,
    "`true` draws cuts as C(tau, tau') / C(tau', tau'), and `false` as they are. Default: both, "
    "but as they are in a figure that must have one panel.",
)
_THEORY = FigureOption(
    str,
    None,
    "The lines: `exact` (dashed), `paper`, `both` or `none`. By default a law with expressions has "
    "the exact theory, as has any bare law in Python. A power law has the paper's, and in a sweep "
    "the exact one too if nothing is simulated or a formula is missing.",
    tuple(THEORY_CHOICES),
)
_BOTH = replace(_THEORY, help="The lines: `exact`, `paper`, `none`, or by default `both`.")
_ONLY_EXACT = replace(
    _THEORY,
    help="`none` leaves out the lines. They are the exact theory, since the paper has no formula.",
    choices=("exact", "both", "none"),
)
_EXACT = FigureOption(
    bool, None, "`true` is `theory: both`, and `false` is the paper's theory wherever it has one."
)
_OF_MOMENTS = {"theory": _THEORY, "exact": _EXACT, "cuts": _CUTS, "normalize": _NORMALIZE}
_CHECKED = _show("mean variance covariance")

_DECLARED = {
    "composite": FigureKind(
        lambda content: module_of("composite").draw(content),
        tables=(),
        options={
            # The configuration gives it the type of a mapping of entries.
            "parts": FigureOption(
                Any,
                None,
                "By letter, each a figure of one panel. A part takes the composite's `ensembles` "
                "and `theory` if it has none.",
            ),
            "layout": FigureOption(
                WORDS,
                None,
                "A string for each row, as in `[ab, cc]`. A part covers the cells with its letter, "
                "and a dot is an empty cell. Default: rows of up to three.",
            ),
            "theory": replace(_THEORY, help="That of each part which has none, if it can."),
        },
    ),
    "trajectories": _kind(
        "trajectories",
        _show("forward", "aligned"),
        tables=PATH_TABLES,
        options={
            "highlight": FigureOption(
                Annotated[int, Field(ge=0, le=6)],
                0,
                "So many paths, from the shortest to the longest, get a colour of their own.",
            )
        },
        how_to_read="Each line is one path.",
        draws_datasets=True,
        of_datasets=("aligned", "moments"),
    ),
    "moments": _kind(
        "moments",
        _show("mean variance cuts matrix", "cv survival correlation"),
        options={
            **_OF_MOMENTS,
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
    "covariance_matrices": _kind(
        "covariance_matrices",
        _show("cuts matrix normalized residuals"),
        options=_OF_MOMENTS,
        how_to_read="The two-time covariance, its normalised form, and its difference from theory.",
        of_one=("matrix", "normalized", "residuals"),
        draws_theory_alone=True,
        draws_datasets=True,
    ),
    "universality": _kind(
        "universality",
        _show("mean variance"),
        options={"theory": _BOTH},
        how_to_read=(
            "Circles are simulation, and dashed lines the exact theory. The grey line is the "
            "paper's theory for the powers that lead at the target."
        ),
        has_rows=True,
        draws_theory_alone=True,
    ),
    "density": _kind(
        "density",
        _show("density"),
        tables=("aligned", *MOMENT_TABLES),
        options={
            "times": FigureOption(
                TIMES,
                ["5%", "30%", "100%"],
                "Each tau to show, or its share of the range of tau. For a dataset, that is the "
                "range which half its tracks reach. At most 12. Each gets a panel, unless the "
                "figure must have only one.",
            ),
            "bins": replace(_BINS, default=30),
            "theory": _ONLY_EXACT,
        },
        how_to_read="Circles are a histogram of the paths, and lines the exact theory.",
        has_rows=True,
        draws_theory_alone=True,
        draws_datasets=True,
        complete=_within_limits,
    ),
    "lifetimes": _kind(
        "lifetimes",
        _show("density survival"),
        # The theory's table only gives the settings, where there are no paths.
        tables=("paths", "theory_moments"),
        options={"bins": _BINS, "theory": _ONLY_EXACT},
        how_to_read=(
            "Circles are simulation, and lines the exact theory, among the paths that arrive."
        ),
        has_rows=True,
        draws_theory_alone=True,
        draws_datasets=True,
        of_datasets=("lifetimes",),
        complete=_within_limits,
    ),
    "decomposition": _kind(
        "decomposition",
        _show("variance cuts"),
        tables=("aligned", "paths", *MOMENT_TABLES),
        options={"cuts": _CUTS, "theory": _ONLY_EXACT},
        how_to_read="A subpopulation is the paths that share all parameters.",
        of_one=("variance", "cuts"),
        draws_theory_alone=True,
        complete=_within_limits,
    ),
    "forces": _kind(
        "forces",
        _show("forces"),
        tables=("aligned", *MOMENT_TABLES),
        options={"bins": _BINS, "theory": _ONLY_EXACT},
        how_to_read="Lines are the exact theory. Circles are the mean step of the aligned paths.",
        of_one=("forces",),
        draws_theory_alone=True,
        complete=_within_limits,
    ),
    "persistence": _kind(
        "persistence",
        _show("cuts ends"),
        options={"cuts": _CUTS, "theory": _ONLY_EXACT},
        how_to_read=(
            "Circles are simulation, and dashed lines the exact theory. The grey bands are its "
            "limits: the mean law, and differences that last for life."
        ),
        has_rows=True,
        draws_theory_alone=True,
        check=_check_persistence,
    ),
    "sweep": _kind(
        "sweep",
        FigureOption(
            WORDS,
            ["curves"],
            "The one panel: `curves` against `x`, which is the default, a `map` over `x` and `by`, "
            "or `over_tau`, with a curve for each of their values.",
            ("curves", "map", "over_tau"),
        ),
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
                f"The quantity: {', '.join(QUANTITIES)}, or any other column of numbers in the "
                "sweep's table. normalized_covariance is C(tau, tau') / C(tau', tau').",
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
                '`"D, beta"`. In a map it runs upwards. Each axis but `seed` must be in `x`, `by` '
                "or `at`.",
            ),
            "at": FigureOption(
                dict[str, Any],
                None,
                "Fixes further axes, or keeps some of their values, as in "
                "`{beta: 0, D: [0.1, 0.2]}`.",
            ),
            "theory": _THEORY,
            "exact": _EXACT,
        },
        how_to_read="Circles are simulation, averaged over any seeds, and lines are theory.",
        draws_theory_alone=True,
    ),
    "residuals": _kind(
        "residuals",
        _CHECKED,
        options={
            "theory": replace(
                _THEORY,
                help="`exact`, `paper` or `both`. Default: both, but the exact one in one panel.",
                choices=("exact", "paper", "both"),
            )
        },
        checks_paper=True,
    ),
    "caption_check": _kind("caption_check", _CHECKED, options={"theory": _BOTH}, checks_paper=True),
    "validity_map": _kind(
        "validity_map", _show("mean variance"), tables=(), shared=("validity",), checks_paper=True
    ),
}
