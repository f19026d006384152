"""Laws with expressions in a configuration."""

import json
import re

import jsonschema
import pytest
import yaml

from targetstate import InputError
from targetstate.model.ensemble import model_of
from targetstate.pipeline import captions
from targetstate.pipeline.config.layers import Layer, command_line_layer, read_layer
from targetstate.pipeline.config.plan import make_plan
from targetstate.pipeline.config.schema import ENTRY_NAME, json_schema
from targetstate.pipeline.project import ROOT

BELOW = [read_layer(ROOT / name) for name in ("config.yaml", "examples/laws.yaml")]
SIZE = "start: 1, trajectories: 9, tau_max: 1"


@pytest.fixture
def plan(tmp_path):
    def with_overlay(text):
        (tmp_path / "mine.yaml").write_text(text, encoding="utf-8")
        return make_plan([*BELOW, read_layer(tmp_path / "mine.yaml")])

    return with_overlay


def entry(keys, name="x"):
    return f"ensembles: {{{name}: {{{keys}}}}}"


def sweep(axes, keys="like: well"):
    return f"sweeps: {{s: {{{keys}, vary: {{{axes}}}}}}}"


def points(plan):
    return {name: plan.points[name] for name in plan.sweeps["s"]["points"]}


def law_of(settings):
    keys = ("alpha", "beta", "gamma", "D", "force", "noise", "parameters", "escape")
    return {key: settings[key] for key in keys if settings.get(key) is not None}


@pytest.mark.parametrize("name", ["x", "enzyme"])
@pytest.mark.parametrize(
    "keys",
    [
        "parameters: {K: {choice: [2, 1]}, c: 1e-3}",
        "parameters.K: {choice: [1, 2]}, parameters.c: .001",
    ],
)
def test_parameters_merge_by_name_under_like_and_in_overlays(plan, name, keys):
    result = plan(entry(f"{keys}, like: enzyme" if name == "x" else keys, name)).ensembles[name]
    assert result["parameters"] == {"D": 0.1, "K": {"choice": [1, 2]}, "c": 0.001, "v": 1.5}


@pytest.mark.parametrize("name", ["x", "well"])
def test_the_cure_for_an_inherited_parameter_works(plan, name):
    keys = "force: -k * L, like: well" if name == "x" else "force: -k * L"
    with pytest.raises(InputError) as refusal:
        plan(entry(keys, name))
    cure = re.search(r"write (parameters: \{m: null\})", str(refusal.value))[1]
    assert plan(entry(f"{keys}, {cure}", name)).ensembles[name]["parameters"] == {"D": 1, "k": 1}


@pytest.mark.parametrize("is_overlay", [False, True])
@pytest.mark.parametrize(
    ("parent", "law"),
    [
        ("sketch_both", {"force": "-1", "noise": "L", "parameters": {}}),
        ("force_near_start", {"force": "0", "noise": "a", "parameters": {"a": 2}}),
        ("decision", {"beta": 0, "gamma": 0, "D": 1}),
    ],
)
def test_a_whole_law_replaces_one_in_the_other_form(plan, parent, law, is_overlay):
    name, like = (parent, {}) if is_overlay else ("x", {"like": parent})
    result = plan(json.dumps({"ensembles": {name: law | like, "child": {"like": name}}}))
    assert law_of(result.ensembles[name]) == law_of(result.ensembles["child"]) == law


@pytest.mark.parametrize("parent", ["force_het_gamma_wide", "noise_beta_1"])
def test_the_cure_for_an_escape_on_the_short_form_is_the_same_law(plan, parent):
    with pytest.raises(InputError) as refusal:
        plan(entry(f"like: {parent}, escape: 30"))
    cure = re.search(r" by (.*)\.$", str(refusal.value))[1]
    assert plan(entry(f"like: {parent}, escape: 30, {cure}")).ensembles["x"]["escape"] == 30
    ensembles = plan(entry(f"like: {parent}, {cure}")).ensembles
    assert model_of(ensembles["x"]).short_form() == model_of(ensembles[parent])


def test_yaml_reads_nothing_into_names_and_expressions(plan):
    result = plan(
        """
ensembles:
  x:
    force: -on*L - y*n
      - max(lambda, no)
    noise: 1e-3 * N
    parameters: {N: 2e1, y: -1, n: -2, on: 1, no: 010, lambda: {uniform: [-1, 1]}}
    start: 1
    trajectories: 9
    tau_max: 1
"""
    ).ensembles["x"]
    assert result["force"] == "-on*L - y*n - max(lambda, no)"
    assert [*result["parameters"]] == ["N", "lambda", "n", "no", "on", "y"]
    assert (result["parameters"]["N"], result["parameters"]["no"]) == (20, 10)


def test_python_and_the_command_line_give_laws_too():
    given = {"ensembles": {"x": {"like": "force_beta_0", "force": 0, "noise": 1e-3}}}
    assert make_plan([*BELOW, Layer.of("Snakefile", given)]).ensembles["x"]["noise"] == "0.001"
    given = {"ensembles": {"well": {"force": "-k*L", "parameters": {"m": "null", "k": "2"}}}}
    well = make_plan([*BELOW, command_line_layer(given)]).ensembles["well"]
    assert well["parameters"] == {"D": 1, "k": 2}


def test_the_checked_configuration_gives_the_same_plan_again():
    first = make_plan(BELOW)
    assert make_plan([Layer.of("config", first.config)]) == first


def test_parameters_of_either_sign_are_axes_and_name_their_folders(plan):
    result = plan(
        sweep(
            "start: [1], parameters.m: [-1, {uniform: [-1, 1]}], "
            "parameters.k: {linspace: [1, 2, 2]}"
        )
    )
    assert [key for key, _ in result.sweeps["s"]["axes"]] == [
        "parameters.k",
        "parameters.m",
        "start",
    ]
    assert [name[:-13] for name in points(result)] == [
        f"law_D1_k{k}_m{m}_start1" for k in (1, 2) for m in ("-1", "-1to1")
    ]


def test_any_parameter_gives_a_safe_folder(plan):
    name = "γ" + "a" * 120
    result = plan(sweep(f"parameters.{name}: [1, 2]", f"force: -{name}, noise: 1, {SIZE}"))
    assert [bool(re.fullmatch(ENTRY_NAME, name)) for name in points(result)] == [True, True]


def test_an_overlay_adds_and_removes_axes_of_parameters(plan):
    result = plan("sweeps: {capacity: {vary: {parameters: {K: null, r: [0.1, 0.2]}}}}")
    assert result.sweeps["capacity"]["axes"] == [["parameters.r", [0.1, 0.2]]]
    grown = plan("sweeps: {capacity: {vary: {parameters.r: [0.5, 0.1]}}}").sweeps["capacity"]
    assert set(make_plan(BELOW).sweeps["capacity"]["points"]) < set(grown["points"])


def test_each_expression_of_an_axis_gets_the_parameters_that_it_uses(plan):
    result = plan(sweep("force: [k * (m - L), -k, 0], escape: [3]"))
    assert ["".join(point["parameters"]) for point in points(result).values()] == ["Dkm", "Dk", "D"]
    result = plan(sweep("force: [-1, -L]", "like: force_beta_0, noise: 1"))
    assert [point["force"] for point in points(result).values()] == ["-1", "-L"]


MISTAKES = [
    (entry("like: well, gamma: 1"), "ensembles.x: The short form's gamma cannot stand beside"),
    (entry("like: well, D: 2"), "For the parameter D of the expressions, write parameters.D."),
    (sweep("D: [1, 2]"), "write parameters.D."),
    (entry("like: well, k: 2"), "ensembles.x.k is not a setting. Did you mean parameters.k?"),
    (sweep("m: [1, 2]"), "sweeps.s.vary.m is not a setting. Did you mean parameters.m?"),
    (entry(f"force: -L, {SIZE}"), "force is set, but noise is not. Give both."),
    (entry("like: force_beta_0, noise: L"), "Together they replace an inherited power law."),
    (entry("like: well, forse: -L"), "forse is not a setting. Did you mean force?"),
    (entry("like: force_beta_0, parameters: {D: 1}"), "this law is in the short form"),
    (sweep("escape: [30, 40]", "like: force_beta_0"), "escape needs the law as expressions"),
    (entry(SIZE), "A law may also be given as force and noise."),
    (entry("like: well, force: k * (mm - L)"), "ensembles.x: force, character 6 of"),
    (entry("like: well, noise: -D"), "ensembles.x: noise"),
    (entry("like: well, force: [k]"), "ensembles.x.force: ['k'] is not an expression"),
    (entry("like: well, parameters: [k]"), "x.parameters must hold keys with values"),
    (entry("like: well, parameters: {k: one}"), "x.parameters.k: 'one' is not a finite number"),
    (entry("like: well, parameters: {k: null}"), "k is neither the distance L nor a parameter"),
    (entry("like: well, parameters: {k: 1}, parameters.k: 2"), "both set k. Keep one."),
    (entry("like: well, escape: 0"), "x.escape: 0 is too small"),
    (entry("like: decision, start: 2.5"), "start must stay below escape = 2"),
    (entry("like: decision, escape: null"), "escape"),
    (sweep("parameters.k: 2"), "sweeps.s.vary.parameters.k: '2' is not an axis"),
    (sweep("parameters.kk: [1, 2]"), "At parameters.kk = 1.0: parameters has kk"),
    (sweep("force: [-max(k, m), 0]"), "vary.force: '-max(k' lacks a closing bracket. Inside"),
    ("ensembles:\n  well:\n    force: - k * L", "Put an expression in quotes"),
]


@pytest.mark.parametrize(("text", "message"), MISTAKES)
def test_a_mistake_is_named_with_its_cure(plan, text, message):
    with pytest.raises(InputError) as refusal:
        plan(text)
    assert str(refusal.value).startswith("mine.yaml")
    assert message in str(refusal.value).splitlines()[0]


def test_a_comma_that_splits_an_expression_brings_no_other_message(plan):
    with pytest.raises(InputError) as refusal:
        plan(entry("like: well, force: -max(k, m)"))
    assert all("Put the expression in quotes" in line for line in str(refusal.value).splitlines())


def test_captions_give_the_law_as_text():
    result = make_plan(BELOW)
    assert r"force \= r \* L \* \(1 \- L \/ K\)" in captions.of_figure(result, "laws")
    fixed = captions.of_sweep(result, "capacity").partition("**fixed**")[2]
    assert r"parameters\.r \= 0\.5" in fixed
    assert r"parameters\.K" not in fixed


def test_the_schema_knows_parameters_in_both_spellings():
    validator = jsonschema.Draft202012Validator(json.loads(json_schema()))
    for text in (entry("force: 0, parameters.k: -1"), sweep("parameters: {k: [1]}, noise: [L, 1]")):
        assert validator.is_valid(yaml.safe_load(text))
    for text in (entry("parameters: {k: [1]}"), sweep("parameters.k: 1")):
        assert not validator.is_valid(yaml.safe_load(text))
