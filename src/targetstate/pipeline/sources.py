"""A fingerprint of the code behind a job, so that editing it reruns that job and no other."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def fingerprint(module: str) -> str:
    """A hash of the module, of all that it imports from this package, and of their templates."""
    files: set[Path] = set()
    waiting = list(_files(module))
    while waiting:
        if (file := waiting.pop()) not in files:
            files.add(file)
            waiting.extend(_imported_files(file))
    for folder in {file.parent for file in files}:
        files.update(
            path for pattern in ("*.html", "*.css", "*.j2") for path in folder.glob(pattern)
        )
    digests = sorted(hashlib.sha256(file.read_bytes()).digest() for file in files)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


def _files(module: str) -> Iterator[Path]:
    """What importing the module runs. The top package is left out: it only holds names."""
    top, *parts = module.split(".")
    for depth in range(len(parts)) if top == _PACKAGE.name else ():
        path = _PACKAGE.joinpath(*parts[: depth + 1])
        yield from filter(Path.is_file, (path / "__init__.py", path.with_suffix(".py")))


@cache
def _imported_files(file: Path) -> list[Path]:
    return [found for name in _imports(ast.parse(file.read_bytes())) for found in _files(name)]


def _imports(node: ast.AST) -> Iterator[str]:
    match node:
        case ast.Import(names):
            yield from (alias.name for alias in names)
        case ast.ImportFrom(module, names):
            yield from (f"{module}.{alias.name}" for alias in names)
        case ast.expr() | ast.If(test=ast.Name("TYPE_CHECKING")):
            return
        case _:
            for child in ast.iter_child_nodes(node):
                yield from _imports(child)
