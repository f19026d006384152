"""An entry of `figures:`: its keys, and the settings that its kind draws from."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from targetstate import limits
from targetstate.errors import InputError
from targetstate.estimation.stored import MOMENT_TABLES, THEORY_TABLES
from targetstate.keys import grid, split_key
from targetstate.pipeline.config import styles
from targetstate.pipeline.config.ensembles import Settings, without_nulls
from targetstate.pipeline.config.shown import (
    assign_colours,
    check_rows,
    curves_of,
    is_sweep,
    matrices_of,
    names_in,
    rows_of,
    sweeps_in,
)
from targetstate.pipeline.config.sweep_figures import sweep_figure
from targetstate.pipeline.config.sweeps import named
from targetstate.plotting.kind import FigureKind, joined_groups
from targetstate.plotting.kinds import all_kinds, parts_of
from targetstate.plotting.mosaic import bands_of
from targetstate.plotting.style import BY_CURVE
from targetstate.validation import StrictModel, model_with

# By name, the tables of each ensemble, point and dataset.
Known = Mapping[str, Collection[str]]

KINDS = all_kinds()
_KindName: Any = Literal[tuple(KINDS)]
# A name, or a pick of a sweep's points.
_Shown = str | dict[str, Any]


class FigureKeys(StrictModel):
    """Those that all kinds share."""

    kind: _KindName | None = None
    """What to draw."""
    ensembles: list[_Shown] | list[list[_Shown]] | None = None
    """Names of ensembles or datasets, or picks of a sweep's points as in `{sweep: NAME, D: 0.1}`.
    For some kinds, a list of lists gives each list its own panels."""
    caption: str | None = None
    """Text for the figure in Snakemake's report."""
    style: styles.OwnStyle | None = None
    """How this figure looks. It is written over the style for all, whose keys `null` undoes."""


def _options_of_all_kinds() -> dict[str, Any]:
    """As fields of one model, because an overlay may set an option without naming the kind."""
    found: dict[str, Any] = {}
    for name in dict.fromkeys(name for kind in KINDS.values() for name in kind.options):
        owners = {key: kind.options[name] for key, kind in KINDS.items() if name in kind.options}
        first, *others = owners.values()
        if name in FigureKeys.model_fields or any(other.type != first.type for other in others):
            raise InputError(
                f"The option {name} of the figure kind {' and '.join(owners)} has another meaning "
                "elsewhere. Rename it."
            )
        kinds: dict[str, list[str]] = {}
        for kind, option in owners.items():
            kinds.setdefault(option.help, []).append(kind)
        meaning = " ".join(f"Kind {' or '.join(own)}. {text}" for text, own in kinds.items())
        found[name] = first.type | None, Field(None, description=meaning)
    return found


_OPTIONS = _options_of_all_kinds()
_Part: Any = model_with(
    "Part",
    {key: value for key, value in _OPTIONS.items() if key not in ("parts", "layout")},
    FigureKeys,
)
_Parts: Any = dict[str, Annotated[_Part, AfterValidator(StrictModel.given)] | None]
FigureEntry: Any = model_with(
    "Figure", _OPTIONS | {"parts": (_Parts | None, _OPTIONS["parts"][1])}, FigureKeys
)


@dataclass(frozen=True)
class Drawable:
    """What a figure can show.

    `sweeps` has the settings that each one's table stores, and `settings_of` gives those of an
    ensemble or a point. `colours` has the places in the palette that earlier figures gave.
    """

    known: Known
    sweeps: Mapping[str, Settings] = field(default_factory=dict)
    settings_of: Callable[[str], Settings] | None = None
    colours: dict[str, int] = field(default_factory=dict)


def complete(
    keys: Settings, drawable: Drawable, for_all: Mapping[str, Any], is_panel: bool = False
) -> Settings:
    """Checked settings: the `kind`, its `rows` of ensembles, `options`, `style` and `colours`.

    A figure that `is_panel` must have one panel.
    """
    own = keys.get("style") or {}
    if keys.get("kind") == "composite":
        if is_panel:
            raise InputError("A composite has several panels. Draw each of its parts instead.")
        figure = _composite(keys, drawable, for_all)
    else:
        figure = _single(keys, drawable, styles.merged(for_all, own), is_panel)
    names = [name for part in parts_of(figure) for name in curves_of(part)]
    if figure["kind"] == "composite":
        own = _for_ensembles(own, figure)
    what = "figure's curves" if any(map(is_sweep, parts_of(figure))) else "figure's ensembles"
    figure["style"] = styles.for_curves(for_all, own, [*dict.fromkeys(names)], what)
    for name, part in figure["options"].get("parts", {}).items():
        with _within(name):
            given = keys["parts"][name].get("style") or {}
            part["style"] = styles.of_part(figure["style"], given, curves_of(part))
    assign_colours(figure, drawable.colours)
    return figure


def _kind_of(keys: Settings) -> FigureKind:
    """Once it is checked that the kind has a use for each key."""
    if (name := keys.get("kind")) is None:
        raise InputError(f"kind is missing. Choose from {', '.join(KINDS)}.")
    for key, value in without_nulls(keys).items():
        if option := KINDS[name].options.get(key):
            for word in (value if isinstance(value, list) else [value]) if option.choices else ():
                if word not in option.choices:
                    cure = f"Choose from {', '.join(option.choices)}."
                    raise InputError(f"{key} cannot be {word} in the kind {name}. {cure}")
        elif value and key not in FigureKeys.model_fields:
            raise InputError(f"{key} has no effect on the kind {name}. Remove it.")
    if keys.get("theory") and keys.get("exact") is not None:
        raise InputError("exact and theory both choose the lines. Keep theory.")
    return KINDS[name]


def _single(keys: Settings, drawable: Drawable, style: Settings, is_panel: bool) -> Settings:
    kind, name, sweeps = _kind_of(keys), keys["kind"], drawable.sweeps
    # The style may set an option for all figures.
    rows, given = rows_of(keys, sweeps), style | without_nulls(keys)
    options = {key: given.get(key, option.default) for key, option in kind.options.items()}
    if "show" in options and kind.options["show"].choices:
        options["show"] = [*dict.fromkeys(options["show"])]
    if name == "sweep":
        if rows:
            raise InputError("The kind sweep takes no ensembles. Choose its points with at.")
        options, points = sweep_figure(
            named(sweeps, keys.get("sweep")), options, drawable.settings_of
        )
        return {"kind": name, "rows": [points], "options": options}
    if rows and not kind.tables:
        raise InputError(f"The kind {name} shows no ensembles. Remove them.")
    if len(rows) > 1 and not kind.has_rows:
        raise InputError(f"The kind {name} takes one list of ensembles. Join the lists.")
    if kind.tables:
        check_rows(rows or [[]], drawable.known)
    for ensemble in names_in(rows):
        _check_tables(name, ensemble, drawable.known[ensemble])
        if options.get("theory") == "none" and {*drawable.known[ensemble]} <= {*THEORY_TABLES}:
            raise InputError(f"{ensemble} has only its theory, so theory: none leaves nothing.")
    if is_panel:
        _check_one_panel(name, rows, options)
    if options.get("matrix"):
        options["matrix"] = matrices_of(options["matrix"], sweeps)
    if kind.complete:
        options = kind.complete(rows, options)
    if kind.check and drawable.settings_of:
        for row in rows:
            kind.check(list(map(drawable.settings_of, row)), options)
    found = {"kind": name, "rows": rows, "options": options}
    # The legend names a picked point by the keys that its sweep varies.
    varied = {
        point: [split_key(key)[0] for key in grid(sweeps[sweep]["axes"])[0]]
        for sweep in sweeps_in(keys)
        for point in {*sweeps[sweep]["points"]} & {*names_in(rows)}
    }
    return found | {"varied": dict(sorted(varied.items()))} if varied else found


def _check_one_panel(name: str, rows: list[list[str]], options: Settings) -> None:
    kind, show = KINDS[name], options.get("show") or [""]
    if kind.panel is None:
        raise InputError(f"The kind {name} draws a whole page. Give its FigureKind a panel.")
    if len(show) > 1:
        choices = ", ".join(kind.options["show"].choices)
        raise InputError(
            f"This must be one panel, but show has {len(show)}: {', '.join(show)}. Set show to "
            f"one of {choices}."
        )
    if len(rows) > 1:
        raise InputError("This must be one panel, so ensembles takes one list. Join the lists.")
    if show[0] in kind.of_one and len(rows[0]) > 1:
        raise InputError(
            f"This must be one panel, and {show[0]} of the kind {name} holds one ensemble. Give "
            "each its own."
        )
    if options.get("theory") == "both" and "residuals" in (name, *show):
        raise InputError("A panel of residuals has one theory. Set theory to exact or to paper.")


def _composite(keys: Settings, drawable: Drawable, for_all: Mapping[str, Any]) -> Settings:
    _kind_of(keys)
    listed, layout = without_nulls(keys.get("parts") or {}), _layout(keys.get("layout"))
    if not listed:
        raise InputError("parts is missing. Give each panel, as in parts: {a: {kind: …}}.")
    parts, style = {}, styles.merged(for_all, keys.get("style") or {})
    for name, own in listed.items():
        with _within(name):
            if not (len(name) == 1 and name.isascii() and name.isalpha()):
                raise InputError(
                    "A part goes by one letter. To print another, use the style's letters."
                )
            if own.get("kind") == "composite" or own.get("caption"):
                raise InputError("A part is one panel, so it is no composite and has no caption.")
            own_style = styles.merged(style, own.get("style") or {})
            parts[name] = _single(_inherited(keys, own), drawable, own_style, is_panel=True)
    if layout:
        placed = [letter for spans, _ in bands_of(layout) for letter in spans]
        if unknown := [letter for letter in placed if letter not in parts]:
            raise InputError(f"layout has {unknown[0]}, but parts has not. Add it, or write a dot.")
        if unplaced := [letter for letter in parts if letter not in placed]:
            raise InputError(f"parts has {unplaced[0]}, but layout has not. Give it a place.")
    # Parts that share an ensemble name their curves alike.
    showing = [part for part in parts.values() if not is_sweep(part)]
    for group in joined_groups([names_in(part["rows"]) for part in showing]):
        peers = names_in([row for place in group for row in showing[place]["rows"]])
        for place in group:
            showing[place]["peers"] = peers
    rows = [names_in([row for part in parts.values() for row in part["rows"]])]
    return {"kind": "composite", "rows": rows, "options": {"layout": layout, "parts": parts}}


def _for_ensembles(style: Settings, composite: Settings) -> Settings:
    """A list with a value for each ensemble leaves the curves of sweeps as they are."""
    names = names_in([row for x in parts_of(composite) if not is_sweep(x) for row in x["rows"]])
    lists = [key for key in BY_CURVE if isinstance(style.get(key), list)]
    fitting = [key for key in lists if len(style[key]) == len(names)]
    return style | {key: dict(zip(names, style[key], strict=True)) for key in fitting}


def _layout(given: list[str] | None) -> list[str]:
    """Rows may also be parted as in Matplotlib, by ; or a new line. Spaces do not count."""
    rows = [row for text in given or () for row in text.replace(";", "\n").splitlines()]
    found = ["".join(row.split()) for row in rows if row.strip()]
    if max(len(found), *map(len, found), 0) > limits.MAX_LAYOUT_CELLS:
        raise InputError(f"layout is past the limit of {limits.MAX_LAYOUT_CELLS} rows or columns.")
    return found


def _inherited(composite: Settings, part: Settings) -> Settings:
    """A part's keys, with those of the composite that it lacks and can use."""
    part, kind = without_nulls(part), KINDS.get(part.get("kind") or "")
    if kind and kind.tables and "sweep" not in kind.options:
        part.setdefault("ensembles", composite.get("ensembles"))
    option = kind.options.get("theory") if kind and "exact" not in part else None
    takes_one = {"map", "residuals"} & {part.get("kind"), *part.get("show", ())}
    if option and composite.get("theory") in {*option.choices} - ({"both"} if takes_one else set()):
        part.setdefault("theory", composite["theory"])
    return part


@contextmanager
def _within(part: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"parts.{part}: {error}") from None


def shared_names(figure: Mapping[str, Any]) -> list[str]:
    """The tables that a figure reads beside those of its ensembles, each results/NAME.parquet."""
    parts = parts_of(figure)
    names = [name for part in parts for name in KINDS[part["kind"]].shared]
    names += [f"sweeps/{x['options']['sweep']}" for x in parts if x["options"].get("is_stored")]
    return [*dict.fromkeys(names)]


def _check_tables(kind_name: str, name: str, tables: Collection[str]) -> None:
    kind = KINDS[kind_name]
    missing = [table for table in kind.tables if table not in tables]
    is_measured, is_simulated = THEORY_TABLES[0] not in tables, MOMENT_TABLES[0] in tables
    if is_measured:
        if not kind.draws_datasets:
            able = ", ".join(other for other in KINDS if KINDS[other].draws_datasets)
            raise InputError(f"{name} is measured, and only the kinds {able} can show it.")
    elif missing and not kind.draws_theory_alone:
        if not is_simulated:
            raise InputError(
                f"The kind {kind_name} needs a simulation of {name}. Give that simulate: true "
                "or, in Python, what simulate returns. Or set the figure to null."
            )
        raise InputError(
            f"The kind {kind_name} needs the paths of {name}. Give that keep_paths: true, or set "
            "the figure to null."
        )
