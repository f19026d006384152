"""Write the files that follow from the code: the pages in docs/reference/, and config.schema.json.

./run python docs/generate.py
"""

import inspect
import re
import textwrap
from pathlib import Path

import targetstate as ts
from targetstate import limits
from targetstate.cli.options import as_flag, placeholders
from targetstate.experiments.measures import MEASURES
from targetstate.keys import written
from targetstate.model.distributions import families
from targetstate.pipeline.config.ensembles import EnsembleEntry, template_of
from targetstate.pipeline.config.experiments import Experiment, MovieKeys, VariableKeys
from targetstate.pipeline.config.figures import KINDS, FigureKeys
from targetstate.pipeline.config.schema import Configuration, json_schema
from targetstate.pipeline.config.styles import FigureStyle
from targetstate.pipeline.config.sweeps import Sweep
from targetstate.tracks.alignment.options import AlignOptions
from targetstate.tracks.analysis_options import AnalyzeOptions
from targetstate.tracks.dataset import FileOptions, PredictOptions
from targetstate.tracks.reading.options import ReadOptions

ROOT = Path(__file__).parents[1]


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *([*map(_escaped, row)] for row in rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _escaped(text):
    """On one line. Markdown takes a * as it stands only within backticks, and a | nowhere."""
    parts = " ".join(text.split()).replace("|", r"\|").split("`")
    parts[::2] = [part.replace("*", r"\*") for part in parts[::2]]
    return "`".join(parts)


# The Python reference

INTRODUCTION = """\
# Python reference

<!-- Made from the docstrings by docs/generate.py. Edit those, not this page. -->

This is the whole public interface, after `import targetstate as ts`. L is the distance to the
target, and τ (`tau`) the time before arrival. Equation numbers are those of the paper's main text.
The [tutorial](../start/tutorial.md) shows the pieces together.
"""
# The functions whose options the other page describes, with the heading there.
TRACK_OPTIONS = {
    "ts.read_tracks": ("Reading", ReadOptions),
    "ts.align": ("Aligning", AlignOptions),
    "ts.analyze": ("Analysing", AnalyzeOptions),
}
CHAPTERS = {
    "Models": ["Model", "Diffusion", "Distribution"],
    "Tracks": [
        "simulate",
        "film",
        "read_tracks",
        "align",
        "Simulation",
        "Movie",
        "Tracks",
        "Alignment",
    ],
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
    own = {key: member for key, member in vars(thing).items() if not key.startswith("_")}
    if issubclass(thing, ts.Model | ts.Diffusion | ts.Distribution):
        return {key: own[key] for key in PUBLIC_MEMBERS.get(name, [])}
    return {key: own[key] for key in own if callable(own[key]) or isinstance(own[key], property)}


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
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(thing).parameters.values()
        if parameter.name != "self"
    ]
    line = f"{name}{inspect.Signature(parameters)}"
    return "```python\n" + textwrap.fill(line, 92, subsequent_indent="    ") + "\n```"


def described(name, thing):
    found = sections(thing)
    blocks = [call(name, thing)] if "Args" in found or inspect.isfunction(thing) else []
    for title, body in found.items():
        if title == "Args":
            blocks.append(table(["Argument", ""], argument_rows(name, items(body))))
        elif title in ("Attributes", "Raises", "Warns"):
            heading = "Attribute" if title == "Attributes" else title
            rows = [(f"`{key}`", text) for key, text in items(body).items()]
            blocks.append(table([heading, ""], rows))
        elif title == "Example":
            blocks.append(f"```pycon\n{body}\n```")
        else:
            blocks.append(f"**{title}:** {body}" if title else body)
    return blocks


def argument_rows(name, arguments):
    """Options that the other page describes are one row, which links to it."""
    elsewhere, link = (), ""
    if name in TRACK_OPTIONS:
        heading, options = TRACK_OPTIONS[name]
        elsewhere = options.model_fields
        link = f"[The options of {heading.lower()}](configuration.md#{heading.lower()})"
    elif (kind := name.removeprefix("ts.plot.")) in KINDS:
        elsewhere = KINDS[kind].options.keys() - {"sweep", "parts"}
        link = "[The options of the kind](configuration.md#figures)"
    rows = [(f"`{key}`", text) for key, text in arguments.items() if key not in elsewhere]
    return [*rows, ("The others", link)] if elsewhere else rows


def chapter_of(name, thing):
    if listed := [title for title, names in CHAPTERS.items() if name in names]:
        return listed[0]
    homes = {
        "model": "Models",
        "inference": "Analysis",
        "theory": "Theory",
        "paper": "Theory",
        "plot": "Figures",
    }
    return homes[thing.__module__.split(".")[1]]


def python_reference():
    objects, blocks = public_objects(), [INTRODUCTION.strip()]
    for title, first in CHAPTERS.items():
        blocks.append(f"## {title}")
        names = [name for name, thing in objects.items() if chapter_of(name, thing) == title]
        for name in dict.fromkeys([*first, *names]):
            blocks += [f"### `ts.{name}`", *described(f"ts.{name}", objects[name])]
            for key, member in public_members(name, objects[name]).items():
                blocks += [f"#### `{name.rpartition('.')[2]}.{key}`", *described(key, member)]
    return "\n\n".join(blocks) + "\n"


# The configuration reference

CONFIGURATION = """\
# Configuration reference

<!-- Made from the fields of the models by docs/generate.py. Edit those, not this page. -->

These are all keys of `config.yaml` and its overlays, and all options for measured tracks. In an
overlay, `null` removes a key. `1e-3` and `2e4` are numbers, while names stay text, even `007` or
`no`.

## Top level

{top}

The name of an entry becomes a file name. It has up to 100 letters, digits, `_`, `-` and single
inner dots, starts with a letter or digit, and differs from the others by more than case.

## Ensembles

The model is dL = f(L) dt + √D(L) dW (Itô), absorbed at L = 0. Give the law either in the short form
of a power law, or as `force` and `noise`. `start`, `trajectories` and `tau_max` are needed in both.
[The guide](../guides/ensembles.md) has examples.

{ensembles}

A value that is a distribution is drawn once per path, or anew after each `persistence`:

{distributions}

## Sweeps

A sweep takes the keys of an ensemble, which hold for all its points, and these:

{sweeps}

Any key of an ensemble can be varied, but for `like`, `simulate` and `keep_paths`.

{axes}

## Figures

{figures}

{kinds}

Each kind also takes its own options. In Python they are keywords of `ts.plot.KIND`.

{options}

## Style

A `style` stands at the top level, in a figure or in a sweep. Outside `panels`, the six keys of the
axes apply to every panel with curves.

{style}

## Datasets

Each option is a key of an entry under `datasets`, a keyword in Python, and a flag of `targetstate
align` or `targetstate analyze`. A flag marked `...` can be repeated, and its key and keyword take a
list. A column is given by its name, or by its position as `@3`.

{files}

{tracks}

### Forecasting

In Python, this is `analysis.predict(tracks)`.

{forecasts}

## Experiments

An experiment takes the keys of an ensemble but for `simulate` and `keep_paths`. `trajectories` is
the number of tracks in a movie. These keys describe the movie, and can be varied too:

{movie}

These cannot be varied:

{experiments}

The columns that can have `targets` are {measures}.

## Limits

{limits}
"""
AXES = {
    "D: [0.2, 0.05, 1]": "These, in any order",
    "beta: {linspace: [-1, 1, 5]}": "Five from −1 to 1, evenly spaced",
    "D: {geomspace: [1e-3, 1, 4]}": "0.001, 0.01, 0.1 and 1",
    "gamma: [1, {uniform: [0.5, 1.5]}]": "Numbers and distributions, where the key takes both",
    "parameters.K: [2, 3, 4]": "A parameter of a law with expressions",
    "gamma.lognormal.cv: [0.1, 0.4]": "One number of a distribution, which the sweep sets or has "
    "through `like`. Likewise `start.uniform.1` and `parameters.K.lognormal.mean`. Lists count "
    "from 0, and a range's ends are also `low` and `high`.",
    '"alpha, beta": [[-1, 0], [-0.5, 0.5]]': "Keys that move together, with a list for each step. "
    "Any of the keys here can be among them. Keep the quotes.",
    'force: [-k * L, "-k * min(L, a)"]': "Expressions, for `force` and `noise`. A point leaves out "
    "the fixed parameters that only other points use.",
    "seed: [1, 2, 3]": "Independent repeats",
}
LIMITS = {
    "Paths in an ensemble": limits.MAX_TRAJECTORIES,
    "`tau_points`": limits.MAX_TAU_POINTS,
    "Paths times `tau_points`, which at the limit take about 35 GB on disk": limits.MAX_SAMPLES,
    "Ensembles and points of sweeps together, or points of one experiment": limits.MAX_ENSEMBLES,
    "Characters in a force or a noise": limits.MAX_EXPRESSION_LENGTH,
    "Brackets, signs and powers within each other there": limits.MAX_EXPRESSION_DEPTH,
    "Parameters of a law that are distributions": limits.MAX_DRAWN_PARAMETERS,
    "Ensembles or curves in one figure or part": limits.MAX_ENSEMBLES_IN_FIGURE,
    "Rows or columns in a composite's layout": limits.MAX_LAYOUT_CELLS,
    "Different τ of a dataset, for its covariance": limits.MAX_COVARIANCE_POINTS,
    "Tracks times frames in a movie of an experiment": limits.MAX_MOVIE_SAMPLES,
    "`replicates` of an experiment": limits.MAX_REPLICATES,
    "Levels of nesting in a configuration file": limits.MAX_CONFIG_DEPTH,
    "Characters that a file's YAML aliases repeat": limits.MAX_REPEATED_CHARACTERS,
}


def key_table(model, base=None):
    """The model's keys, without those that mean what they do in `base`."""
    known = base.model_fields if base else {}
    rows = [
        (f"`{key}`", field.description)
        for key, field in model.model_fields.items()
        if key not in known or known[key].description != field.description
    ]
    return table(["Key", "Meaning"], rows)


def flag_table(model):
    rows = []
    for key, field in model.model_fields.items():
        flag = "FILE..." if key == "path" else " ".join([as_flag(key), *placeholders(field)])
        rows.append((f"`{key}`", f"`{flag}`", field.description))
    return table(["Key", "Flag", "Meaning"], rows)


def distribution_rows():
    for family in families().values():
        found = sections(family)
        about = found[""].partition(" In a configuration:")[0]
        numbers = [f"`{name}`: {text}" for name, text in items(found.get("Args", "")).items()]
        yield f"`{template_of(family)}`", " ".join([about, *numbers])


def kind_rows():
    for name, kind in KINDS.items():
        notes = [sections(getattr(ts.plot, name))[""]]
        if kind.has_rows:
            notes.append("It takes a list of lists.")
        if kind.draws_datasets:
            notes.append("It can show datasets.")
        yield f"`{name}`", " ".join(notes)


def option_rows():
    """Kinds share a row if the option means the same in them."""
    owners = {}
    for name, kind in KINDS.items():
        for key, option in kind.options.items():
            default = "" if option.default is None else f" Default: `{written(option.default)}`."
            owners.setdefault((key, option.help + default), []).append(f"`{name}`")
    return [(f"`{key}`", ", ".join(kinds), meaning) for (key, meaning), kinds in owners.items()]


def configuration_reference():
    tracks = [
        f"### {heading}\n\nIn Python, these are keywords of `{function}`.\n\n{flag_table(options)}"
        for function, (heading, options) in TRACK_OPTIONS.items()
    ]
    return CONFIGURATION.format(
        top=key_table(Configuration),
        ensembles=key_table(EnsembleEntry),
        distributions=table(["Written", "Drawn"], distribution_rows()),
        sweeps=key_table(Sweep, base=EnsembleEntry),
        axes=table(["Axis", "Values"], [(f"`{axis}`", text) for axis, text in AXES.items()]),
        figures=key_table(FigureKeys),
        kinds=table(["Kind", "Shows"], kind_rows()),
        options=table(["Option", "Kinds", "Meaning"], option_rows()),
        style=key_table(FigureStyle),
        files=flag_table(FileOptions),
        forecasts=flag_table(PredictOptions),
        tracks="\n\n".join(tracks),
        movie=key_table(MovieKeys),
        experiments=key_table(Experiment, base=VariableKeys),
        measures=", ".join(f"`{column}`" for column in MEASURES),
        limits=table(["Size", "At most"], [(size, f"{most:,}") for size, most in LIMITS.items()]),
    )


def generated():
    return {
        ROOT / "docs/reference/python.md": python_reference(),
        ROOT / "docs/reference/configuration.md": configuration_reference(),
        ROOT / "config.schema.json": json_schema(),
    }


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
