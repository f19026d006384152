"""Pieces of messages about a user's data."""

from collections.abc import Sequence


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
