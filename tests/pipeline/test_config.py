import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from targetstate import InputError
from targetstate.estimation.stored import ALL_TABLES, LEAN_TABLES, THEORY_TABLES
from targetstate.pipeline.config.layers import Layer, command_line_layer, read_layer
from targetstate.pipeline.config.plan import make_plan
from targetstate.pipeline.config.schema import json_schema
from targetstate.pipeline.project import ROOT

DEFAULTS = read_layer(ROOT / "config.yaml")
DEFAULT_PLAN = make_plan([DEFAULTS])


@pytest.fixture
def plan(tmp_path):
    def with_overlay(text):
        path = tmp_path / "mine.yaml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return make_plan([DEFAULTS, read_layer(path)])

    return with_overlay


def ensemble(keys):
    return f"ensembles: {{slow: {{like: force_beta_0, {keys}}}}}"


def sweep(axes):
    return f"sweeps: {{s: {{like: force_beta_0, vary: {{{axes}}}}}}}"


def points(plan):
    return {name: plan.points[name] for name in plan.sweeps["s"]["points"]}


def test_an_overlay_keeps_what_it_does_not_mention(plan):
    result = plan("ensembles: {noise_beta_0: {D: 0.3}}")
    assert result.ensembles["noise_beta_0"] == DEFAULT_PLAN.ensembles["noise_beta_0"] | {"D": 0.3}
    assert result.ensembles["noise_beta_1"]["D"] == 0.3
    assert result.ensembles["force_beta_0"] == DEFAULT_PLAN.ensembles["force_beta_0"]
    assert (result.figures, result.sweeps) == (DEFAULT_PLAN.figures, DEFAULT_PLAN.sweeps)


@pytest.mark.parametrize("entry", ["force_het_gamma_wide: {", "x: {like: force_het_gamma_wide, "])
def test_a_distribution_is_replaced_whole(plan, entry):
    result = plan(f"ensembles: {{{entry} gamma: {{choice: [2, 0.5]}}}}}}")
    assert result.ensembles[entry.split(":")[0]]["gamma"] == {"choice": [0.5, 2]}


def test_null_removes(plan):
    result = plan(
        "{sweeps: null, figures: {fig1: null, figg2: null}, ensembles: {sketch_both: null,"
        " force_het_gamma_wide: {gamma: null}, x: {like: sketch_noise, tau_points: null}}}"
    )
    assert not result.sweeps
    assert "fig1" not in result.figures
    assert "sketch_both" not in result.ensembles
    assert result.ensembles["force_het_gamma_wide"]["gamma"] == 1
    assert result.ensembles["x"]["tau_points"] == 100
    assert result.warnings == ["mine.yaml: figures.figg2 is null, but there is none to remove."]


def test_numbers_are_read_as_they_look(plan):
    slow = plan(ensemble("D: 1e-3, trajectories: 2e4, tau_points: 010, start: '5'")).ensembles[
        "slow"
    ]
    assert [slow[key] for key in ("D", "trajectories", "tau_points", "start")] == [1e-3, 2e4, 10, 5]
    assert plan("seed: 12345678901234567891").seed == 12345678901234567891


def test_names_and_columns_stay_text(plan, tmp_path):
    (tmp_path / "a.csv").touch()
    result = plan(
        "ensembles: {007: {like: force_beta_0}, no: {like: 007}}\n"
        "datasets: {1e3: {path: a.csv, track: 007, value: no, csv: yes, target: 1e-3, time: null}}"
    )
    assert {"007", "no"} <= set(result.ensembles)
    assert result.datasets["1e3"] == {
        "path": [str(tmp_path / "a.csv")],
        "track": "007",
        "value": "no",
        "csv": True,
        "target": 0.001,
    }


@pytest.mark.parametrize("name", ["{a}.csv", "<results>.csv"])
def test_a_path_that_snakemake_would_expand_is_refused(plan, tmp_path, name):
    (tmp_path / name).touch()
    with pytest.raises(InputError, match="Rename it"):
        plan(f"datasets: {{a: {{path: '{name}'}}}}")


def test_a_file_saved_on_windows_works(plan):
    text = (ROOT / "config.yaml").read_text().replace("\n", "\r\n")
    assert plan(text.encode("utf-8-sig")) == DEFAULT_PLAN


def test_anchors_work(plan):
    result = plan("ensembles: {a: &a {like: force_beta_0, D: 1}, b: {<<: *a, D: 2}}")
    assert (result.ensembles["a"]["D"], result.ensembles["b"]["D"]) == (1, 2)


def test_the_command_line_gives_text():
    given = {"seed": 2, "sweeps": "null", "ensembles": {"force_beta_0": {"trajectories": "1e2"}}}
    result = make_plan([DEFAULTS, command_line_layer(given)])
    assert (result.seed, result.sweeps) == (2, {})
    assert result.ensembles["force_beta_half"]["trajectories"] == 100


def test_streams_differ_by_name_and_seed_only(plan):
    streams = [settings["stream"] for settings in DEFAULT_PLAN.ensembles.values()]
    assert len(set(streams)) == len(streams)
    assert DEFAULT_PLAN.ensembles.items() <= plan(ensemble("D: 1")).ensembles.items()
    assert not {settings["stream"] for settings in plan("seed: 2").ensembles.values()} & set(
        streams
    )


def test_equal_values_are_one_point_and_close_values_are_not(plan):
    assert len(points(plan(sweep("beta: [0, 0.0, -0.0, 0.5]")))) == 2
    assert len(points(plan(sweep("gamma: [1, {uniform: [1, 1]}, {choice: [1]}]")))) == 1
    close = points(plan(sweep("D: [0.02, 0.04, 0.020000000001]")))
    assert len(close) == len({settings["stream"] for settings in close.values()}) == 3


@pytest.mark.parametrize(
    "grown",
    [
        "D: [0.7, 0.3, 0.2, 0.1]",
        "D: {linspace: [0.1, 1, 10]}",
        "beta: [0.5, 0], D: [0.1, 0.3]",
        "D: [0.1, 0.3], gamma: [{uniform: [0.5, 1.5]}, 1]",
    ],
)
def test_growing_a_sweep_keeps_its_points(plan, grown):
    assert points(plan(sweep("D: [0.1, 0.3]"))).items() < points(plan(sweep(grown))).items()


@pytest.mark.parametrize(
    ("axis", "values"),
    [
        ("D: {geomspace: [1e-3, 1, 4]}", [0.001, 0.01, 0.1, 1]),
        ("beta: {linspace: [-0.3, 0.1, 5]}", [-0.3, -0.2, -0.1, 0, 0.1]),
        ("alpha: {geomspace: [-4, -1, 3]}", [-4, -2, -1]),
        ("trajectories: {geomspace: [10, 100, 3]}", [10, 32, 100]),
    ],
)
def test_ranges_give_round_values(plan, axis, values):
    assert plan(sweep(axis)).sweeps["s"]["axes"] == [[axis.split(":")[0], values]]


def test_an_ensemble_keeps_its_colour_across_figures(plan):
    figures = plan(
        "figures: {a: {kind: moments, ensembles: [force_beta_half, noise_beta_0, force_beta_0]}}"
    ).figures
    colours = figures["a"]["colours"]
    assert colours["force_beta_half"] == figures["fig3"]["colours"]["force_beta_half"]
    assert len(set(colours.values())) == 3


def test_a_dataset_is_stored_as_it_was_written(plan, tmp_path):
    (tmp_path / "a.csv").touch()
    result = plan("datasets: {a: {path: a.csv, track: [id], time: t, fit_range: [1, .inf]}}")
    stored = {key: result.datasets["a"][key] for key in ("track", "time", "fit_range")}
    assert stored == {"track": ["id"], "time": "t", "fit_range": [1, "inf"]}


def two_points(keys):
    return f"sweeps: {{s: {{like: slow, vary: {{D: [0.3, 0.4]}}, {keys}}}}}"


@pytest.mark.parametrize(
    ("inherited", "own", "tables", "is_on_request"),
    [
        ("", "", LEAN_TABLES, True),
        ("", "keep_paths: true", ALL_TABLES, False),
        ("keep_paths: true", "", ALL_TABLES, False),
        ("", "keep_paths: false", LEAN_TABLES, False),
        ("keep_paths: false", "", LEAN_TABLES, False),
        ("", "simulate: false", THEORY_TABLES, False),
    ],
)
def test_the_points_of_a_sweep_keep_paths_only_if_told(plan, inherited, own, tables, is_on_request):
    result = plan(f"{ensemble(inherited)}\n{two_points(own)}")
    found = {(result.kept[name], name in result.on_request) for name in points(result)}
    assert found == {(tables, is_on_request)}


@pytest.mark.parametrize(
    ("kind", "keys", "tables"),
    [
        ("trajectories", "", ALL_TABLES),
        ("density", "", ALL_TABLES),
        ("moments", "", LEAN_TABLES),
        ("density", "keep_paths: false", LEAN_TABLES),
    ],
)
def test_a_figure_gets_the_paths_of_the_points_that_it_shows(plan, kind, keys, tables):
    figure = f"figures: {{f: {{kind: {kind}, ensembles: [{{sweep: s, D: 0.3}}]}}}}"
    result = plan("\n".join([ensemble(""), two_points(keys), figure]))
    shown, other = points(result)
    assert (result.kept[shown], result.kept[other]) == (tables, LEAN_TABLES)
    assert all(result.kept[name] == LEAN_TABLES for name in result.on_request)


def test_a_shared_point_has_the_paths_that_either_sweep_keeps(plan):
    keeping = "{like: force_beta_0, keep_paths: true, vary: {D: [0.3]}}"
    result = plan(f"sweeps: {{t: {keeping}, s: {{like: force_beta_0, vary: {{D: [0.3, 0.4]}}}}}}")
    shared, own = points(result)
    assert result.kept[shared] == ALL_TABLES
    assert {shared, own} & result.on_request == {own}


def test_planning_the_default_build_imports_no_large_library():
    code = f"""
import pathlib, sys
from targetstate.pipeline.config.layers import read_layer
from targetstate.pipeline.config.plan import make_plan
make_plan([read_layer(pathlib.Path({str(ROOT / "config.yaml")!r}))])
print(*{{"matplotlib", "numba", "pandas", "scipy"}} & {{*sys.modules}})
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == []


MISTAKES = [
    (ensemble("gama: 1"), "mine.yaml: ensembles.slow.gama is not a setting. Did you mean gamma?"),
    (ensemble("d: 1"), "Did you mean D?"),
    (ensemble("D: 0,2"), "ensembles.slow.2 is not a setting"),
    ("ensemble: {}", "ensemble is not a setting. Did you mean ensembles?"),
    (sweep("Dee: [1]"), "sweeps.s.vary.Dee is not a setting"),
    (
        "datasets: {a: {path: a.csv, trak: x}}",
        "datasets.a.trak is not a setting. Did you mean track?",
    ),
    ("seed: 1\nseed: 2", "mine.yaml, line 2: seed is a duplicate of the key on line 1. Keep one."),
    (ensemble("D: 1, D: 2"), "D is a duplicate"),
    (ensemble("gamma: {uniform: [2, 1]}"), "slow.gamma: The range [2, 1] is reversed"),
    (sweep("D: {linspace: [2, 1, 3]}"), "vary.D: The range [2, 1] is reversed"),
    (sweep("D: {geomspace: [0, 1, 3]}"), "cannot touch 0"),
    (sweep("D: []"), "is not an axis"),
    (sweep("D: 0.1"), "is not an axis"),
    (sweep(""), "vary is missing"),
    (ensemble("D: .nan"), "slow.D: '.nan' is not a finite number"),
    (ensemble("tau_max: 1e999"), "not a finite number"),
    (ensemble("D: true"), "not a finite number"),
    (sweep("D: [0.1, nan]"), "not a finite number"),
    (ensemble("D: -1"), "slow.D: -1 is negative"),
    (ensemble("D: [0.1, 0.3]"), "is not a distribution. Write {uniform"),
    (ensemble("D: {uniform: [1, 2], choice: [1]}"), "is not a distribution"),
    (ensemble("start: 0"), "start must be above 0"),
    (ensemble("trajectories: 2.5"), "Use a whole number"),
    ("ensembles: {a: {like: force_beta0}}", "no ensemble. Did you mean force_beta_0?"),
    ("ensembles: {a: {like: b}, b: {like: a}}", "like is circular"),
    ("ensembles: {a: {like: a}}", "like is circular: a -> a"),
    (
        "ensembles: {a: {beta: 0}}",
        "ensembles.a: gamma, D, start, trajectories, tau_max must be set",
    ),
    ("ensembles: {a: {like: noise_beta_0, gamma: 1}}", "alpha is missing"),
    ("ensembles: [a]", "ensembles must hold keys with values"),
    ("figures: {f: {kind: moments, ensembles: [nope]}}", "figures.f: ensembles names nope"),
    (
        "figures: {f: {kind: moment, ensembles: [force_beta_0]}}",
        "f.kind: 'moment' is not known. Did you mean moments?",
    ),
    ("figures: {fig1: {exact: true}}", "exact has no effect"),
    ("figures: {fig2: {matrix: force_beta_0}}", "must name one of the figure's ensembles"),
    ("figures: {sweep_heterogeneity: {kind: moments}}", "A sweep draws a figure of this name"),
    ("ensembles: {../up: {like: force_beta_0}}", "ensembles.../up is not a safe file name"),
    ("sweeps: {'a b': {like: force_beta_0, vary: {D: [1]}}}", "not a safe file name"),
    ("ensembles: {Force_beta_0: {like: force_beta_0}}", "the same file as force_beta_0"),
    (ensemble("alpha: 1, beta: 2"), "ensembles.slow: With beta = 2 the target is never reached"),
    (ensemble("gamma: 0, beta: 2.5"), "never reached"),
    (sweep("alpha: [0, 1], D: [0, 1]"), "At alpha = 1.0, D = 0.0: With D = 0 the target is never"),
    (ensemble("trajectories: 1e9"), "past the limit of 100,000,000"),
    (ensemble("tau_points: 1001"), "past the limit of 1,000"),
    (ensemble("trajectories: 1e8"), "past the limit of 2,000,000,000"),
    (sweep("D: {linspace: [1, 2, 99]}, start: {linspace: [1, 2, 99]}"), "9,801 points, past"),
    (sweep("D: {linspace: [1, 2, 1e12]}"), "past the limit"),
    ("datasets: {a: {path: nowhere.csv}}", "datasets.a.path: There is no file"),
    ("datasets: {a: {path: a.csv, fit_range: 3}}", "a.fit_range: '3' should be two numbers"),
    ("datasets: {a: {path: a.csv, law: [-k*x; D]}}", "The distance to the target is called L"),
    ("datasets: {a: {track: x}}", "datasets.a.path is missing"),
    ("datasets: {a: {path: a.csv, track: ''}}", "datasets.a.track: A value is empty"),
    ("datasets: {a: {path: a.csv, track: {x: y}}}", "datasets.a.track: {'x': 'y'} is no name"),
    ("datasets: {a: {path: a.csv, value: [x, y]}}", "datasets.a.value: It takes one name"),
    ("style: {font_size: 2}", "style.font_size: 2 is too small. Use a number from 4 up."),
    ("style: {panels: {b: {yscal: log}}}", "b.yscal is not a setting. Did you mean yscale?"),
    ("style: {colors: [red], colours: [red]}", "are one setting. Keep one."),
    ("seed: null", "seed is missing"),
    ("format_version: 2", "Upgrade targetstate"),
    ("seed: [1", "mine.yaml, line 1"),
    ("ensembles:\n\ta: null", "use plain spaces, not tabs"),
    ("datasets: {a: {path: a.csv, value: */x}}", "begins with * in quotes"),
    ("- 1", "must hold keys with values"),
    ("# Häring".encode("latin-1"), "Save it as UTF-8"),
]


@pytest.mark.parametrize(("text", "message"), MISTAKES)
def test_a_mistake_is_named_with_its_cure(plan, text, message):
    with pytest.raises(InputError) as refusal:
        plan(text)
    assert message in str(refusal.value)


def test_a_key_that_no_file_has_is_missed_in_the_first():
    with pytest.raises(InputError, match=r"^config\.yaml: seed is missing"):
        make_plan([Layer.of("config.yaml", {}), Layer.of("Snakefile", {})])


def test_one_message_names_each_mistake_once(plan):
    with pytest.raises(InputError) as refusal:
        plan("ensembles: {force_beta_0: {alpha: 1, beta: 3}, noise_beta_0: {start: 0}}")
    keys = [line.split(": ")[1] for line in str(refusal.value).splitlines()]
    assert keys[:2] == ["ensembles.noise_beta_0", "ensembles.force_beta_0"]
    assert not any("het" in key for key in keys)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (ensemble("gama: 1, alpha: 1, beta: 3"), ["ensembles.slow.gama", "ensembles.slow"]),
        (ensemble("D: -1, start: 0"), ["ensembles.slow.D", "ensembles.slow"]),
        ("{sed: 1, " + ensemble("alpha: 1, D: 0") + "}", ["sed", "ensembles.slow"]),
        (sweep("Dee: [1], alpha: [1], beta: [0, 3]"), ["sweeps.s.vary.Dee", "sweeps.s"]),
        ("figures: {f: {knd: moments, ensembles: [nope]}}", ["figures.f.knd", "figures.f"]),
        ("datasets: {a: {path: no.csv, trak: x}}", ["datasets.a.trak", "datasets.a.path"]),
        ("style: {dpi: 1, font: x, legend: no}", ["style.font", "style.dpi"]),
        # What only follows from a mistake is no second one.
        ("ensembles: {a: {beta: 0, gama: 1, D: 0, start: 1}, b: {like: a}}", ["ensembles.a.gama"]),
        ("ensembles: {a: {like: noise_beta_0, gama: 1, D: 0}}", ["ensembles.a.gama"]),
        ("ensembles: {force_beta_0: 3}", ["ensembles.force_beta_0"]),
        (sweep("D: []"), ["sweeps.s.vary.D"]),
        ("seed: x", ["seed"]),
    ],
)
def test_one_message_names_mistakes_of_spelling_and_of_meaning(plan, text, keys):
    with pytest.raises(InputError) as refusal:
        plan(text)
    assert [line.split()[1].rstrip(":") for line in str(refusal.value).splitlines()] == keys


def test_the_checked_configuration_gives_the_same_plan_again():
    assert make_plan([Layer.of("config", DEFAULT_PLAN.config)]) == DEFAULT_PLAN


WORDS = st.sampled_from(
    [
        "seed",
        "ensembles",
        "sweeps",
        "figures",
        "datasets",
        "like",
        "vary",
        "D",
        "gamma",
        "uniform",
        "choice",
        "linspace",
        "kind",
        "moments",
        "matrix",
        "path",
        "force_beta_0",
        "fig2",
        "heterogeneity",
        "1",
        "-1",
        "0",
    ]
)
TREES = st.recursive(
    st.none() | WORDS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner)
)
SECTIONS = st.sampled_from(["ensembles", "sweeps", "figures", "datasets"])


@settings(derandomize=True, max_examples=150, deadline=None)
@given(section=SECTIONS, name=WORDS, key=WORDS, value=TREES, depth=st.integers(0, 2))
@pytest.mark.slow
def test_any_structure_is_planned_or_refused_by_name(section, name, key, value, depth):
    layer = Layer(
        "mine.yaml", {section: [value, {name: value}, {name: {key: value}}][depth]}, Path()
    )
    try:
        assert make_plan([DEFAULTS, layer]).seed == 1
    except InputError as error:
        assert ".yaml: " in str(error)


def test_the_schema_admits_the_shipped_files_and_not_a_misspelling():
    validator = jsonschema.Draft202012Validator(json.loads(json_schema()))
    for path in [ROOT / "config.yaml", *(ROOT / "examples").glob("*.yaml")]:
        validator.validate(yaml.safe_load(path.read_text()))
    assert validator.is_valid(yaml.safe_load(ensemble("D: 1e-3, alpha: null")))
    for text in (ensemble("gama: 1"), ensemble("D: [1, 2]"), sweep("D: 1"), "figures: {a b: {}}"):
        assert not validator.is_valid(yaml.safe_load(text))
