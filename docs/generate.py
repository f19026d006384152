"""Write the files that follow from the code: docs/reference.md and config.schema.json.

./run python docs/generate.py
"""

import inspect
import re
import textwrap
from pathlib import Path

import targetstate as ts
from targetstate.pipeline.config.schema import json_schema

ROOT = Path(__file__).parents[1]
INTRODUCTION = """\
# Python reference

<!-- Made from the docstrings by docs/generate.py. Edit those, not this page. -->

This is the whole public interface, after `import targetstate as ts`. L is the distance to the
target, and τ (`tau`) the time before arrival. Equation numbers are those of the paper's main text.
The [tutorial](tutorial.md) shows the pieces together.
"""
CHAPTERS = {
    "Models": ["Model", "Diffusion", "Distribution"],
    "Tracks": ["simulate", "read_tracks", "align", "Simulation", "Tracks", "Alignment"],
    "Moments": ["moments", "covariance"],
    "Analysis": [
        "analyze",
        "Analysis",
        "Dynamics",
        "FittedLaw",
        "Estimate",
        "Spread",
        "Balance",
        "Extent",
        "Check",
    ],
    "Theory": ["theory.paper", "theory.exact", "theory.Prediction"],
    "Figures": ["plot.moments"],
    "Errors": ["InputError", "theory.NotApplicable"],
}
# The other members of models and distributions serve the simulator, the solver and the fit.
PUBLIC_MEMBERS = {
    "Model": ["force", "noise", "has_force", "has_noise"],
    "Diffusion": ["force", "noise"],
    "Distribution": ["quantile"],
    "LogNormal": ["log_mean", "log_sd"],
}


def public_objects():
    modules = {"theory": ts.theory, "plot": ts.plot}
    names = {name: getattr(ts, name) for name in dir(ts) if name not in (*modules, "__version__")}
    for prefix, module in modules.items():
        names |= {f"{prefix}.{name}": getattr(module, name) for name in module.__all__}
    return names


def public_members(name, thing):
    if not inspect.isclass(thing):
        return {}
    own = {key: one for key, one in vars(thing).items() if not key.startswith("_")}
    if issubclass(thing, ts.Model | ts.Diffusion | ts.Distribution):
        return {key: own[key] for key in PUBLIC_MEMBERS.get(name, [])}
    return {key: one for key, one in own.items() if callable(one) or isinstance(one, property)}


def sections(thing):
    """The docstring's sections by their title. The text before the first has the title ""."""
    text, *rest = re.split(r"^([A-Z]\w+):\n", inspect.getdoc(thing), flags=re.MULTILINE)
    bodies = (textwrap.dedent(body).strip() for body in rest[1::2])
    return {"": text.strip(), **dict(zip(rest[::2], bodies, strict=True))}


def items(body):
    """A section of `name: text` entries, as a dict."""
    return {
        name: " ".join(text.split())
        for name, text in re.findall(r"^(\w+): (.*(?:\n .*)*)", body, re.MULTILINE)
    }


def call(name, thing):
    parameters = [
        one.replace(annotation=one.empty)
        for one in inspect.signature(thing).parameters.values()
        if one.name != "self"
    ]
    line = f"{name}{inspect.Signature(parameters)}"
    return "```python\n" + textwrap.fill(line, 92, subsequent_indent="    ") + "\n```"


def described(name, thing):
    found = sections(thing)
    blocks = [call(name, thing)] if "Args" in found or inspect.isfunction(thing) else []
    for title, body in found.items():
        if title in ("Args", "Attributes", "Raises", "Warns"):
            heading = {"Args": "Argument", "Attributes": "Attribute"}.get(title, title)
            rows = [f"| `{key}` | {_escaped(text)} |" for key, text in items(body).items()]
            blocks.append("\n".join([f"| {heading} | |", "|---|---|", *rows]))
        elif title == "Example":
            blocks.append(f"```pycon\n{body}\n```")
        else:
            blocks.append(f"**{title}:** {body}" if title else body)
    return blocks


def _escaped(text):
    return text.replace("*", r"\*").replace("|", r"\|")


def chapter_of(name, thing):
    if listed := [title for title, names in CHAPTERS.items() if name in names]:
        return listed[0]
    homes = {"model": "Models", "inference": "Analysis", "theory": "Theory", "plot": "Figures"}
    return homes[thing.__module__.split(".")[1]]


def reference():
    objects, blocks = public_objects(), [INTRODUCTION.strip()]
    for title, first in CHAPTERS.items():
        blocks.append(f"## {title}")
        names = [name for name, thing in objects.items() if chapter_of(name, thing) == title]
        for name in dict.fromkeys([*first, *names]):
            blocks += [f"### `ts.{name}`", *described(f"ts.{name}", objects[name])]
            for key, member in public_members(name, objects[name]).items():
                blocks += [f"#### `{name.rpartition('.')[2]}.{key}`", *described(key, member)]
    return "\n\n".join(blocks) + "\n"


def generated():
    return {ROOT / "docs/reference.md": reference(), ROOT / "config.schema.json": json_schema()}


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
