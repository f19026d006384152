"""What a figure shows: its ensembles and picks of points by name, and the colour of each curve."""

from collections.abc import Collection, Mapping
from itertools import count
from typing import Any

from targetstate import limits
from targetstate.errors import InputError
from targetstate.keys import written
from targetstate.pipeline.config.ensembles import Settings, without_nulls
from targetstate.pipeline.config.sweep_figures import curves_in
from targetstate.pipeline.config.sweeps import named, picked
from targetstate.plotting.kinds import parts_of
from targetstate.plotting.style import PALETTE
from targetstate.wording import suggestion


def matrices_of(given: Any, sweeps: Mapping[str, Settings]) -> list[str]:
    found = []
    for shown in given if isinstance(given, list) else [given]:
        if len(names := _names(shown, sweeps, "matrix")) > 1:
            raise InputError(
                f"matrix has {written(shown)}, which is {len(names)} points. Pick one."
            )
        found += names
    return found


def _listed(keys: dict[str, Any]) -> list[list[Any]]:
    listed = keys.get("ensembles") or []
    return listed if not listed or isinstance(listed[0], list) else [listed]


def sweeps_in(keys: dict[str, Any]) -> list[str]:
    """Those that the figure draws, or picks points from."""
    entries = [keys, *without_nulls(keys.get("parts") or {}).values()]
    picks = [x for entry in entries for row in _listed(entry) for x in row if isinstance(x, dict)]
    return [str(entry["sweep"]) for entry in [*entries, *picks] if entry.get("sweep")]


def rows_of(keys: dict[str, Any], sweeps: Mapping[str, Settings]) -> list[list[str]]:
    """The names in each row, with those of the points that are picked by their values."""
    return [[name for shown in row for name in _names(shown, sweeps)] for row in _listed(keys)]


def _names(
    shown: str | dict[str, Any], sweeps: Mapping[str, Settings], key: str = "ensembles"
) -> list[str]:
    if isinstance(shown, str):
        return [shown]
    wanted = dict(shown)
    try:
        sweep = named(sweeps, wanted.pop("sweep", None))
        return list(dict.fromkeys(name for name, _ in picked(sweep, wanted)))
    except InputError as error:
        raise InputError(f"{key} has {written(shown)}: {error}") from None


def names_in(rows: list[list[str]]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def check_rows(rows: list[list[str]], known: Collection[str]) -> None:
    for row in rows:
        if not row:
            raise InputError("ensembles is empty or missing. List those to show.")
        for name in row:
            if name not in known:
                raise InputError(
                    f"ensembles names {name}, which is no ensemble. {suggestion(name, known)} "
                    "To remove the figure, set it to null."
                )
            if row.count(name) > 1:
                raise InputError(f"ensembles names {name} twice. Keep one.")
    if sum(map(len, rows)) > limits.MAX_ENSEMBLES_IN_FIGURE:
        raise InputError(
            f"ensembles is past the limit of {limits.MAX_ENSEMBLES_IN_FIGURE} in one figure. "
            "Split the figure, pick fewer points, or use the kind sweep."
        )


def is_sweep(figure: Mapping[str, Any]) -> bool:
    return figure["kind"] == "sweep"


def curves_of(figure: Mapping[str, Any]) -> list[str]:
    return curves_in(figure["options"]) if is_sweep(figure) else names_in(figure["rows"])


def assign_colours(figure: Settings, taken: dict[str, int]) -> None:
    """Give each curve a place in the palette that no other in the figure has.

    An ensemble keeps the place that earlier figures recorded in `taken`, unless two would clash.
    """
    parts = parts_of(figure)
    names = names_in([row for part in parts if not is_sweep(part) for row in part["rows"]])
    places: dict[Any, int] = {}
    for name in names:
        if name in taken and taken[name] not in places.values():
            places[name] = taken[name]

    def place_of(curve: Any) -> int:
        return places.setdefault(curve, next(x for x in count() if x not in places.values()))

    for name in names:
        taken.setdefault(name, place_of(name))
    figure["colours"] = {name: places[name] for name in names}
    for part in parts:
        part["colours"] = {name: places[name] for name in names}
        by = part["options"].get("by")
        if is_sweep(part) and part["options"]["show"] == ["curves"]:
            if by or len(parts) == 1:
                part["colours"] |= {name: place_of((*by, name)) for name in curves_of(part)}
            else:
                # A curve without a label takes no colour that could be another's.
                part["colours"] = {"all": len(PALETTE) - 1}
