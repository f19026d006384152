"""Configurations changed at random, for tests/pipeline/test_any_config.py and fuzz/config.py.

One is the bytes of up to three layers, with a line `---` between them.
"""

import pickle
import re
from contextlib import suppress
from copy import deepcopy

import yaml

from targetstate.errors import InputError
from targetstate.pipeline.config.figures import KINDS
from targetstate.pipeline.config.layers import Layer, command_line_layer, read_layer
from targetstate.pipeline.config.plan import make_plan
from targetstate.pipeline.config.schema import json_schema
from targetstate.pipeline.project import ROOT

BREAK = b"\n---\n"
# A layer with this comment is given as --config gives it.
COMMAND_LINE = b"# --config\n"
# config.yaml would take most of the time, so it is an example and not below each.
LAW = {"alpha": -1, "beta": 0, "gamma": 1, "D": 0.2, "start": 20, "trajectories": 9, "tau_max": 10}
BELOW = Layer.of("below", {"seed": 1, "ensembles": {"force_beta_0": LAW}})

_PAGES = "".join(
    path.read_text("utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
)
EXAMPLES = [path.read_bytes() for path in [ROOT / "config.yaml", *sorted(ROOT.glob("examples/*l"))]]
EXAMPLES += [text.encode() for text in re.findall(r"```yaml\n(.*?)```", _PAGES, re.DOTALL)]
EXAMPLES += [b"datasets: {a: {path: a.csv, fit_range: [0, 5], law: ['-k*L; D']}}\nuser: {n: [1]}"]
EXAMPLES += [
    b"figures: {a: {kind: %b, ensembles: [force_beta_0]}}" % kind.encode() for kind in KINDS
]

KEYS = sorted({*re.findall(r'"(\w+)"', json_schema()), "<<", "gamma.uniform.0", "alpha, beta"})
KEYS += ["parameters.K", "parameters.K.lognormal.cv", "force, noise", "force_beta_0"]
NUMBERS = ["0", "-1", "1", "2", "0.5", "300", "1e20", "1e-20", "1e308", "-1e308", "1e-320"]
VALUES = ["", "null", "1e9999", "9" * 5000, "(" * 30, "exp(L)", "log(L-1)", "L^1e308", "K*L^K"]
VALUES += ["1_", ".inf", "nan", "true", "50%", "2020-13-01", "0x_", "~nobody_/a", "a" * 300, "\0"]
VALUES += ["\ud800", "²", "$^$", "L^L^L", "1/0", "-k*L", "a.csv", "{a}", "a,b", "."]
TAGS = [f"tag:yaml.org,2002:{name}" for name in ("int", "float", "bool", "binary", "timestamp")]
TAGS += [f"tag:yaml.org,2002:{name}" for name in ("set", "omap", "pairs", "merge", "null", "map")]


def plan_or_refusal(data, folder):
    """Anything but a plan that can be handed to jobs, or an InputError, is a fault."""
    (folder / "a.csv").touch()
    layers = [BELOW]
    try:
        for text in data.split(BREAK)[:3]:
            (folder / "mine.yaml").write_bytes(text)
            layer = read_layer(folder / "mine.yaml")
            layers.append(command_line_layer(layer.settings) if COMMAND_LINE in text else layer)
        plan = make_plan(layers)
    except InputError as error:
        return error
    return pickle.loads(pickle.dumps(deepcopy(plan)))


def mutated(data, random):
    """With one change to the tree of a layer, so that it is still YAML."""
    layers = data.split(BREAK)[:3]
    if random.random() < 0.1:
        layers.append(random.choice([b"", COMMAND_LINE]) + random.choice([*layers, *EXAMPLES]))
    index = random.randrange(len(layers))
    with suppress(yaml.YAMLError, RecursionError, ValueError):
        tree = yaml.compose(layers[index])
        _change(_nodes(tree), random)
        text = yaml.serialize(tree, encoding="utf-8")
        layers[index] = COMMAND_LINE + text if COMMAND_LINE in layers[index] else text
    return BREAK.join(layers)


def _nodes(tree):
    found = {id(tree): tree}
    for node in (waiting := [tree] if isinstance(tree, yaml.CollectionNode) else []):
        for item in node.value:
            for inner in item if isinstance(item, tuple) else [item]:
                if id(inner) not in found and isinstance(inner, yaml.CollectionNode):
                    waiting.append(inner)
                found[id(inner)] = inner
    return list(found.values())


def _text(value):
    return yaml.ScalarNode(yaml.SafeLoader("").resolve(yaml.ScalarNode, value, (1, 0)), value)


def _list(items):
    return yaml.SequenceNode("tag:yaml.org,2002:seq", items, flow_style=True)


def _new(nodes, random):
    """A node that stands in the tree twice is written as an alias."""
    match random.randrange(12):
        case 0 | 1:
            return random.choice(nodes)
        case 2 | 3:
            return random.choice(_nodes(yaml.compose(random.choice(EXAMPLES[1:]))))
        case 4:
            return _list([_new(nodes, random) for _ in range(random.randrange(4))])
        case 5:
            key = _text(random.choice(random.choice([KEYS, VALUES])))
            return yaml.MappingNode("tag:yaml.org,2002:map", [(key, _new(nodes, random))])
        case 6 if random.random() < 0.1:
            node, width = random.choice(nodes), random.choice([1, 2])
            for _ in range(random.choice([5, 40, 200])):
                node = _list([node] * width)
            return node
    return _text(random.choice(random.choice([NUMBERS, NUMBERS, VALUES, KEYS])))


def _change(nodes, random):
    if not (holders := [node for node in nodes if isinstance(node, yaml.CollectionNode)]):
        return
    holder, new = random.choice(holders), _new(nodes, random)
    place = random.randrange(len(holder.value) + 1)
    key = _text(random.choice(random.choice([KEYS, KEYS, KEYS, VALUES])))
    if (action := random.random()) < 0.05:
        random.choice(nodes).tag = random.choice(TAGS)
    elif action < 0.2:
        del holder.value[place : place + 1]
    elif isinstance(holder, yaml.SequenceNode):
        holder.value[place : place + 1] = [new]
    elif place == len(holder.value) or action < 0.3:
        holder.value.append((key, new))
    else:
        old_key, old = holder.value[place]
        holder.value[place] = (key, old) if action < 0.4 else (old_key, new)
