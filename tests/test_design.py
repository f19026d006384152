"""The rules of the layout that docs/guides/extending.md describes."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import targetstate

PACKAGE = Path(targetstate.__file__).parent
# Each may import those before it, and the small modules at the top.
LAYERS = ["model", "tracks", "simulation", "estimation", "theory", "inference", "paper"]
LAYERS += ["experiments", "plotting", "report", "pipeline", "plot", "cli"]
# The package itself only passes names on.
FRONTS = {""}


def name_of(path):
    return (
        ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
        .removesuffix("__init__")
        .strip(".")
    )


TREES = {name_of(path): ast.parse(path.read_bytes()) for path in PACKAGE.rglob("*.py")}


def imports_of(tree):
    """Those in functions and for type checkers count too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            assert not any(alias.name.startswith("targetstate") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            # The fingerprint of a job's code follows absolute imports only.
            assert not node.level
            top, _, module = node.module.partition(".")
            for alias in node.names if top == "targetstate" else ():
                inner = f"{module}.{alias.name}".strip(".")
                if alias.name != "__version__":
                    yield inner if inner in TREES else module


IMPORTS = {name: set(imports_of(tree)) for name, tree in TREES.items() if name not in FRONTS}


def layer(module):
    top = module.partition(".")[0]
    return LAYERS.index(top) if top in LAYERS else -1


def test_imports_run_one_way():
    assert len(list(TopologicalSorter(IMPORTS).static_order())) == len(IMPORTS)
    assert not [(a, b) for a in IMPORTS for b in IMPORTS[a] if layer(b) > layer(a) or b in FRONTS]


def test_no_name_of_a_class_means_two_things():
    nodes = [node for tree in TREES.values() for node in tree.body]
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert not [name for name, count in names.items() if count > 1]


def test_the_library_spells_no_flag_of_a_command():
    for name, tree in TREES.items():
        if not name.startswith(("cli", "pipeline", "spelling")):
            texts = [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)]
            assert not [text for text in texts if re.search(r"(?<!-)--[a-z]", str(text))], name


def test_only_plotting_imports_matplotlib():
    """Its first import has to survive a backend that is not installed."""
    for name, tree in TREES.items():
        statements = [one for one in tree.body if isinstance(one, ast.Import | ast.ImportFrom)]
        assert name.startswith("plotting") or "matplotlib" not in str(
            [*map(ast.unparse, statements)]
        )


def test_only_their_own_file_knows_the_distributions():
    """But for the paper's own ensembles, which use some."""
    users = {
        name
        for name, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.alias) and node.name in ("Uniform", "LogNormal", "Choice")
    }
    assert users - FRONTS == {"paper.claims.searches"}
