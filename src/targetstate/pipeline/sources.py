"""A fingerprint of the code behind a script, so that editing it reruns that job and no other."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


@cache
def fingerprint(script: Path) -> str | None:
    """A hash of the script and of its `sources`, or None if it does not use this package."""
    if not (files := sources(script)):
        return None
    digests = sorted(hashlib.sha256(file.read_bytes()).digest() for file in {script, *files})
    return hashlib.sha256(b"".join(digests)).hexdigest()


def sources(script: Path) -> set[Path]:
    """All that the script imports from this package, directly or not, and their templates."""
    files: set[Path] = set()
    waiting = list(_imported_files(script))
    while waiting:
        if (file := waiting.pop()) not in files:
            files.add(file)
            waiting.extend(_imported_files(file))
    for folder in {file.parent for file in files}:
        files.update(path for pattern in ("*.html", "*.css") for path in folder.glob(pattern))
    return files


@cache
def _imported_files(file: Path) -> list[Path]:
    names = list(_imports(ast.parse(file.read_bytes())))
    files = [found for name in names for found in _files(name)]
    # A package that looks for its own modules may import any of them.
    is_open = file.name == "__init__.py" and "pkgutil" in names
    return [*files, *file.parent.glob("*.py")] if is_open else files


def _files(name: str) -> list[Path]:
    """What importing a module, or a name from one, runs."""
    top, *parts = name.split(".")
    if top != _PACKAGE.name or parts == ["__version__"]:
        return []
    paths = [_PACKAGE.joinpath(*parts[: depth + 1]) for depth in range(len(parts))]
    files = [file for path in paths for file in (path / "__init__.py", path.with_suffix(".py"))]
    # The top package imports on first use, so through it a script may reach anything.
    return list(filter(Path.is_file, files)) or list(_PACKAGE.rglob("*.py"))


def _imports(node: ast.AST) -> Iterator[str]:
    match node:
        case ast.Import(names):
            for alias in names:
                # Without `as`, the statement binds the top package.
                yield alias.name if alias.asname else alias.name.partition(".")[0]
        case ast.ImportFrom(module, names):
            yield from (f"{module}.{alias.name}" for alias in names)
        case ast.expr() | ast.If(test=ast.Name("TYPE_CHECKING")):
            return
        case _:
            for child in ast.iter_child_nodes(node):
                yield from _imports(child)
