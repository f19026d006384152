"""Figures in a notebook."""

import inspect
import shutil

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from pages import text_of
from running import run_script, run_simulation, run_theory, table_paths

import targetstate as ts
from targetstate.estimation.stored import LEAN_TABLES
from targetstate.pipeline.config.figures import KINDS
from targetstate.pipeline.ownership import signed
from targetstate.pipeline.project import ROOT
from targetstate.plotting.drawing import render

MODEL = {"alpha": -1.0, "beta": 0.0, "gamma": 1.0, "D": 0.2}
GRID = {"start": 20.0, "trajectories": 200, "tau_max": 10.0, "tau_points": 10}
RELEASED = ROOT / "tests/released/folder/results"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    root = tmp_path_factory.mktemp("results")
    (folder := root / "ensembles/base").mkdir(parents=True)
    settings = MODEL | GRID | {"name": "base", "seed": 1, "stream": 5}
    run_simulation(folder, settings)
    run_theory(folder, settings)
    return root


def measured(lengths):
    """Straight tracks, whose distance is tau times 1, 2, 3, …"""
    rows = [
        (f"cell {k}", t, (k + 1) * (n - t)) for k, n in enumerate(lengths) for t in range(n + 1)
    ]
    return ts.align(pd.DataFrame(rows, columns=["track", "time", "value"]), target=0)


def test_every_kind_has_a_function_with_its_options():
    for name, kind in KINDS.items():
        assert {*kind.options, "style"} <= {*inspect.signature(getattr(ts.plot, name)).parameters}


@pytest.mark.slow
def test_a_notebook_draws_the_bytes_of_the_workflow(results, tmp_path):
    options = {key: one.default for key, one in KINDS["moments"].options.items()}
    settings = {"kind": "moments", "rows": [["base"]], "colours": {"base": 0}}
    settings |= {"options": options | {"matrix": ["base"]}, "style": {"dpi": 60}}
    inputs = {"tables": [*table_paths(results / "ensembles/base").values()], "shared": []}
    run_script("figure", inputs, {"png": tmp_path / "f.png"}, settings=settings)
    with mpl.rc_context({"font.size": 20, "lines.linewidth": 5}):
        figure = ts.plot.moments("base", results=results, style={"dpi": 60})
        assert figure._repr_png_().startswith(b"\x89PNG")
        assert signed(render(figure, "png"), path := tmp_path / "f.png") == path.read_bytes()


@pytest.mark.slow
def test_a_simulation_in_memory_gives_the_numbers_of_its_tables(results):
    tracks = ts.simulate(ts.Model(**MODEL), **GRID, seed=5)
    stored = ts.plot.moments(results / "ensembles/base", exact=True)
    in_memory = ts.plot.moments({"base": tracks}, exact=True)
    pd.testing.assert_frame_equal(ts.plot.numbers(in_memory), ts.plot.numbers(stored))


def test_frames_at_fixed_times_get_a_theory_that_says_what_it_leaves_out():
    tracks = ts.simulate(ts.Model(**MODEL), **GRID, seed=5, hit_between_frames=True)
    assert "theory without hit between frames" in text_of(ts.plot.moments(tracks, show=["mean"]))


@pytest.mark.slow
def test_measured_tracks_share_a_figure_and_end_where_few_are_left(results):
    figure = ts.plot.moments(["base", measured([6] * 8 + [9] * 4)], results=results, cuts=2)
    table = ts.plot.numbers(figure).query("source == 'data'").set_index("quantity")
    np.testing.assert_allclose(table.loc["mean", "value"], 6.5 * np.arange(1, 7))
    np.testing.assert_allclose(table.loc["normalized_covariance", "value"], np.arange(1, 7) / 2)
    for phrase in ("Model: ", "12 tracks", "drawn where 5 or more are present", "measured ± 1"):
        assert phrase in text_of(figure)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["moments", "covariance_matrices"])
def test_released_tables_and_the_shortest_tracks_are_drawn(kind):
    shown = ["measured", "mixed", measured([1]), measured([1, 2])]
    figure = getattr(ts.plot, kind)(shown, results=RELEASED)
    assert "too few paths for a variance" in text_of(figure)
    assert ts.plot.numbers(figure)["series"].nunique() == 4


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["moments", "covariance_matrices", "universality"])
def test_theory_alone_speaks_of_no_simulation(results, tmp_path, kind):
    for path in results.glob("ensembles/base/theory_*"):
        shutil.copy(path, tmp_path)
    figure = getattr(ts.plot, kind)(tmp_path)
    assert "simulation" not in (text := text_of(figure)) and "paths" not in text
    assert set(ts.plot.numbers(figure)["source"]) <= {"paper", "exact"}


@pytest.mark.slow
def test_tables_of_earlier_settings_are_left_out_and_named(results, tmp_path, caplog):
    shutil.copytree(results / "ensembles/base", tmp_path, dirs_exist_ok=True)
    run_theory(tmp_path, MODEL | GRID | {"D": 0.3, "name": "base", "seed": 1, "stream": 5})
    figure = ts.plot.moments(tmp_path)
    assert set(ts.plot.numbers(figure)["source"]) == {"paper"} and "= 0.3" in text_of(figure)
    assert "moments.parquet, covariance.parquet are left out" in caplog.text


@pytest.mark.slow
def test_dates_do_not_decide_which_tables_are_drawn(results, tmp_path):
    run_simulation(tmp_path, MODEL | GRID | {"D": 0.3, "name": "base", "seed": 1, "stream": 5})
    for name in LEAN_TABLES:
        shutil.copy(results / f"ensembles/base/{name}.parquet", tmp_path)
    (tmp_path / "trajectories.parquet").touch()
    numbers = [ts.plot.numbers(ts.plot.moments(f)) for f in (tmp_path, results / "ensembles/base")]
    assert numbers[0].equals(numbers[1])


def test_a_missing_table_is_named_with_its_cause(results, tmp_path):
    shutil.copytree(results / "ensembles/base", tmp_path, dirs_exist_ok=True)
    for name in ("theory_moments", "theory_covariance"):
        (tmp_path / f"{name}.parquet").unlink()
    assert len(ts.plot.numbers(ts.plot.trajectories(tmp_path)))
    with pytest.raises(ts.InputError, match=r"lacks theory_moments\.parquet"):
        ts.plot.moments(tmp_path)
    (tmp_path / "trajectories.parquet").unlink()
    with pytest.raises(ts.InputError, match="keep_paths: true"):
        ts.plot.trajectories(tmp_path)


@pytest.mark.slow
def test_a_label_says_when_the_only_line_is_far_from_the_exact_theory(results):
    pulled = ts.simulate(ts.Model(**MODEL | {"alpha": 0}), **GRID, seed=1)
    for shown, exact, is_said in (
        (pulled, None, True),
        (pulled, True, False),
        ("base", None, False),
    ):
        figure = ts.plot.moments(shown, show=["mean"], exact=exact, results=results)
        assert ("far from the exact one" in text_of(figure)) == is_said


def test_thinning_a_long_grid_keeps_the_cuts():
    table = ts.plot.numbers(ts.plot.moments(measured([300] * 3), show=["cuts"], cuts=[3, 4]))
    assert set(table["tau_prime"]) == {3, 4} and table["tau"].nunique() == 152


def test_letters_that_the_fonts_lack_give_one_warning(results, caplog):
    render(ts.plot.moments({"细胞 µ": "base"}, show=["mean"], results=results), "png")
    [warning] = caplog.messages
    assert "lack 细胞, so" in warning and "editable_text" in warning


@pytest.mark.parametrize(
    ("ensembles", "keys", "cure"),
    [
        ("bsae", {}, "Did you mean base"),
        (3, {}, "what align returns"),
        ("base", {"cuts": [-1]}, "cuts: -1 is not a time"),
        ("base", {"style": {"widht_mm": 86}}, "Did you mean width_mm"),
        ("base", {"style": {"labels": ["a", "b"]}}, "Give one for each"),
        ("base", {"style": {"colors": ["blak"]}}, "not a colour"),
        ("base", {"style": {"yscale": "log", "ylim": [0, 1]}}, "Raise ylim"),
        ("base", {"style": {"math": True, "xlabel": r"$\nosuch$"}}, "cannot be typeset"),
    ],
)
def test_a_mistake_is_named_with_its_cure(results, ensembles, keys, cure):
    with pytest.raises(ts.InputError, match=cure):
        ts.plot.moments(ensembles, results=results, **keys)


def test_a_sweep_is_drawn_from_its_tables_and_its_points_are_picked_by_value():
    points = pd.read_parquet(RELEASED / "sweeps/spread.parquet")
    table = ts.plot.numbers(ts.plot.sweep("spread", y="variance", results=RELEASED))
    drawn = table.query("source == 'simulation'")["value"]
    np.testing.assert_allclose(np.sort(drawn), np.sort(points["variance"]))
    figure = ts.plot.moments([{"sweep": "spread", "gamma": 1}, "mixed"], results=RELEASED)
    fixed = points.query("gamma_cv == 0")["ensemble"].item()
    assert set(ts.plot.numbers(figure)["series"]) == {fixed, "mixed"}
    with pytest.raises(ts.InputError, match="Did you mean spread"):
        ts.plot.sweep("sprad", y="mean", results=RELEASED)
