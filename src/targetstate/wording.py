"""Pieces of messages about a user's data and settings."""

from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches


def counted(number: int, noun: str) -> str:
    """ "1 track", "2,000 tracks"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(text: object) -> str:
    """A user's text in quotes, short, and without characters that a terminal would act on."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def printable(text: str) -> str:
    """With an escape for each byte of a file's name that is not UTF-8."""
    return text.encode(errors="backslashreplace").decode()


def listed(names: Sequence[object], most: int = 40) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more


def closest(name: object, known: Iterable[str]) -> str | None:
    """The known name of which this may be a misspelling."""
    by_lower_case = {option.lower(): option for option in known}
    close = get_close_matches(str(name).lower(), by_lower_case, n=1)
    return by_lower_case[close[0]] if close else None


def suggestion(name: object, known: Collection[str]) -> str:
    """The cure for a name that is not among the known ones."""
    if close := closest(name, known):
        return f"Did you mean {close}?"
    return f"Choose from {', '.join(known)}." if known else "Add it."
