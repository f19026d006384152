"""Any bytes give a plan or an InputError. fuzz/config.py tries far more of them."""

from random import Random

import pytest
from configurations import EXAMPLES, mutated, plan_or_refusal
from running import snakemake

from targetstate import InputError
from targetstate.cli.init import init
from targetstate.pipeline.config.layers import command_line_layer
from targetstate.pipeline.config.plan import Plan, make_plan

DOUBLING = "user:\n  a0: &a0 [x]\n"
DOUBLING += "".join(f"  a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
ENSEMBLE = "ensembles: {a: {like: force_beta_0, %s}}"
SWEEP = "sweeps: {a: {like: force_beta_0, vary: {%s}}}"
LARGEST = 1.7976931348623157e308
REFUSALS = {
    "circle": ("user: &a {b: *a}", "line 1: *a stands inside itself"),
    "doubling": (DOUBLING, "aliases repeat more than 1,000,000 characters"),
    "depth": ("seed: " + "[" * 2000, "line 1: the nesting is past the limit"),
    "empty int": ("seed: !!int ''", "line 1: '' is no valid int"),
    "bool": ("seed: !!bool 1", "line 1: '1' is no valid bool"),
    "timestamp": ("seed: !!timestamp 1", "line 1: '1' is no valid timestamp"),
    "date": ("seed: 1\nuser: {day: 2020-13-01}", "line 2: '2020-13-01' is no valid timestamp"),
    "long int": ("seed: !!int 0x" + "f" * 5000, "line 1: the number is too large"),
    "half a character": ('ensembles: {"\\ud800": {D: x}}', "a code that is no character"),
    "no character": ('"\\UFFFFFFFF": 1', "cannot be read as YAML"),
    "empty name": ("ensembles: {'': {}, a: {}}", "ensembles.a: beta, gamma"),
    "unknown home": ("datasets: {a: {path: ~nobody_/a}}", "no known home folder"),
    "long path": ("datasets: {a: {path: " + "a" * 300 + "}}", "There is no file"),
    "deep formula": (f"style: {{math: on, heading: '${'{' * 200}a{'}' * 200}$'}}", "be typeset"),
    "comma": (SWEEP % "parameters: {'a,b': [1]}", "stand directly under vary"),
    "huge spread": (ENSEMBLE % "D: {lognormal: {mean: 1, cv: 1e308}}", "overflows"),
    "huge range": (ENSEMBLE % "D: {uniform: [-1e308, 1.7e308]}", "overflows"),
    "huge time": (
        SWEEP % "tau_max: [1e308]" + "\nfigures: {f: {kind: sweep, sweep: a, x: tau_max, y: cv}}",
        "tau_max = 1e+308 is too large",
    ),
    "overflow": (SWEEP % f"seed: {{geomspace: [{LARGEST}, {LARGEST}, 7]}}", "past the limit"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_an_odd_configuration_is_refused_with_its_reason(case, tmp_path):
    text, reason = REFUSALS[case]
    assert reason in str(plan_or_refusal(text.encode(), tmp_path))


def test_aliases_tags_and_json_escapes_still_work(tmp_path):
    text = b"ensembles: {a: &a {like: force_beta_0, D: !!float 3}, b: {<<: *a, seed: !!int 4}}\n"
    plan = plan_or_refusal(text + b'style: {heading: "\\ud835\\udf0f"}', tmp_path)
    assert (plan.ensembles["b"]["D"], plan.ensembles["b"]["seed"]) == (3, 4)
    assert plan.style["heading"] == "\U0001d70f"


def test_a_huge_power_gives_no_warning(tmp_path):
    text = ENSEMBLE % "force: -L^1e308, noise: 1, start: 0.5"
    assert isinstance(plan_or_refusal(text.encode(), tmp_path), Plan)


def test_odd_words_of_a_command_line():
    assert command_line_layer({"user": {"a": "0x_"}}).settings == {"user": {"a": "0x_"}}
    with pytest.raises(InputError, match="not a safe file name"):
        make_plan([command_line_layer({"ensembles": {"\udcff": {"D": "\udcff"}}})])


@pytest.mark.slow
def test_a_changed_example_is_planned_or_refused(tmp_path):
    random, kinds = Random(1), set()
    for _ in range(400):
        data = random.choice(EXAMPLES[1:])
        for _ in range(random.randrange(1, 4)):
            data = mutated(data, random)
        kinds.add(type(plan_or_refusal(data, tmp_path)))
    assert kinds == {Plan, InputError}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (b"seed: 1\n\tstyle: 2", "config.yaml, line 2: "),
        (b"seed: \xff", "config.yaml cannot be read"),
    ],
    ids=["tab", "encoding"],
)
def test_a_config_yaml_that_is_no_yaml_stops_the_run_with_its_reason(text, reason, tmp_path):
    init(tmp_path)
    (tmp_path / "config.yaml").write_bytes(text)
    output = snakemake(tmp_path, succeeds=False)
    assert reason in output and "Traceback" not in output
