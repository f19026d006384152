"""Fingerprints of the code behind a script or a module, so that an edit renews what it affects."""

import hashlib
import re
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_IMPORT = re.compile(r"[\n:;] *(?:from +([\w.]+) +)?import\b *(\([^)]*\)|[^\n;]*)")
_COMMENT = re.compile(r"#.*")
_FOR_TYPE_CHECKERS = re.compile(r"if TYPE_CHECKING:\n(?: .*\n|\n)*")


@cache
def fingerprint(script: Path) -> str:
    """A hash of the script and of its `sources`."""
    return _digest({script, *sources(script)})


@cache
def module_fingerprint(module: Path) -> str:
    """A hash of the module and of those that it takes names from, directly or not.

    Unlike `sources`, this leaves out the packages that an import only passes through.
    """
    return _digest({module, *_reached(module, _named_files)})


def sources(script: Path) -> set[Path]:
    """All that the script imports from this package, directly or not, and their templates."""
    files = _reached(script, _imported_files)
    for folder in {file.parent for file in files}:
        files.update(path for pattern in ("*.html", "*.css") for path in folder.glob(pattern))
    return files


def _digest(files: Iterable[Path]) -> str:
    digests = sorted(hashlib.sha256(file.read_bytes()).digest() for file in files)
    return hashlib.sha256(b"".join(digests)).hexdigest()


def _reached(first: Path, imported_by: Callable[[Path], list[Path]]) -> set[Path]:
    files: set[Path] = set()
    waiting = list(imported_by(first))
    while waiting:
        if (file := waiting.pop()) not in files:
            files.add(file)
            waiting.extend(imported_by(file))
    return files


@cache
def _imported_files(file: Path) -> list[Path]:
    names = _imported_names(file)
    files = [found for name in names for found in _files(name)]
    # A package that looks for its own modules may import any of them.
    is_open = file.name == "__init__.py" and "pkgutil" in names
    return [*files, *file.parent.glob("*.py")] if is_open else files


def _named_files(file: Path) -> list[Path]:
    return [files[-1] for name in _imported_names(file) if (files := _files(name))]


@cache
def _imported_names(file: Path) -> list[str]:
    """Every run asks this of a hundred files, and parsing them would take half a second.

    Text that only looks like an import adds a file to a fingerprint, which does no harm.
    """
    text = _FOR_TYPE_CHECKERS.sub("", _COMMENT.sub("", file.read_text("utf-8", "replace")))
    names = []
    for module, listed in _IMPORT.findall("\n" + text.replace("\\\n", " ")):
        for name, *alias in filter(None, map(str.split, listed.strip("()").split(","))):
            if module:
                names.append(f"{module}.{name}")
            else:
                # Without `as`, the statement binds the top package.
                names.append(name if alias else name.partition(".")[0])
    return names


def _files(name: str) -> list[Path]:
    """What importing a module, or a name from one, runs. The module itself comes last."""
    top, *parts = name.split(".")
    if top != _PACKAGE.name or parts == ["__version__"]:
        return []
    paths = [_PACKAGE.joinpath(*parts[: depth + 1]) for depth in range(len(parts))]
    files = [file for path in paths for file in (path / "__init__.py", path.with_suffix(".py"))]
    # The top package imports on first use, so through it a script may reach anything.
    return list(filter(Path.is_file, files)) or list(_PACKAGE.rglob("*.py"))
