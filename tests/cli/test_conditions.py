"""The command on tracks with conditions: its files, its report, and users' files beside them."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from cultures import culture, together
from pages import panels_of, text_of

from targetstate.cli import main
from targetstate.plotting.diagnostics import tracks_figure
from targetstate.plotting.dynamics import conditions_figure

NAMES = ["<script>$\\x_{", "=1+1"]
OF_CONDITIONS = {
    f"{name}.parquet" for name in ("comparison", "condition_dynamics", "condition_moments")
}
SMALL = "track,time,value,kind\n1,0,2,a\n1,1,0,a\n2,0,3,b\n2,1,0,b\n"


def run(*words):
    return main([str(word) for word in words])


def names_in(folder):
    return {path.name for path in folder.iterdir()}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("conditions")
    table = together({NAMES[0]: culture(1, start=3.0), NAMES[1]: culture(2, gamma=0.6, start=3.0)})
    table["value"] += 2 * ((table["track"] == 7) & (table["time"] > 1) & (table["value"] > 0))
    table.to_csv(folder / "in.csv", index=False)
    assert not run(
        "analyze", folder / "in.csv", "--condition", "genotype", "--csv", "--out", folder / "out"
    )
    return folder / "out"


@pytest.mark.slow
def test_the_summary_and_the_tables_say_the_same(out):
    found = json.loads((out / "summary.json").read_text())["comparison"]
    table = pd.read_parquet(out / "comparison.parquet").set_index("quantity")
    assert found["conditions"] == NAMES == [*found["analyses"]]
    assert found["force"]["p_value"] == table.loc["force", "p_value"] < 0.01
    assert found["noise"]["ratio"]["low"] == table.loc["noise", "ratio_low"]
    for name in ("condition_dynamics", "condition_moments", "tracks"):
        assert pd.read_parquet(out / f"{name}.parquet")["condition"].unique().tolist() == NAMES
        assert "'=1+1" in (out / f"{name}.csv").read_text()
    assert len(pd.read_parquet(out / "tracks.parquet")) == 200


@pytest.mark.slow
def test_the_report_leads_with_the_comparison_and_names_the_worst_tracks(out):
    page = re.sub('src="[^"]*"', "", (out / "report.html").read_text("utf-8"))
    assert "<script" not in page and "&lt;script&gt;" in page
    assert page.index("The conditions differ in the") < page.index("Each condition by itself")
    assert "One step is far larger" in page and '<td class="failed">=1+1/7</td>' in page
    assert "describes the tracks of all conditions" not in page


@pytest.mark.slow
def test_the_figures_lay_the_conditions_over_each_other(out):
    moments, curves = (
        dict(iter(pd.read_parquet(out / f"condition_{name}.parquet").groupby("condition")))
        for name in ("moments", "dynamics")
    )
    curves = {name: {key: curve[key].to_numpy() for key in curve} for name, curve in curves.items()}
    figure = conditions_figure(moments, curves)
    assert "=1+1" in text_of(figure)
    for line, table in zip(panels_of(figure)["b"].lines, curves.values(), strict=True):
        assert line.get_ydata() == pytest.approx(table["noise"])
    assert "if all tracks were alike" in text_of(
        tracks_figure(pd.read_parquet(out / "tracks.parquet"))
    )


@pytest.mark.parametrize("reach", [1.3, 1.6, 1.8, 1.95, 2.5, 3, 7, 40])
def test_the_axis_of_the_noise_has_a_tick_on_either_side_of_the_average(reach):
    factor = np.geomspace(1 / reach, reach, 200)
    tracks = pd.DataFrame({"noise_factor": factor, "noise_factor_high": 1.05 * factor})
    figure = tracks_figure(tracks.assign(force_factor=np.nan, steps=50, lifetime=1.0))
    panel = panels_of(figure)["b"]
    low, high = panel.get_xlim()
    ticks = [tick for tick in panel.get_xticks() if low <= tick <= high]
    assert min(ticks) < 1 < max(ticks) and "own noise" in text_of(figure)


@pytest.mark.slow
def test_a_run_without_conditions_removes_their_tables(tmp_path):
    (path := tmp_path / "in.csv").write_text(SMALL)
    out = tmp_path / "out"
    assert not run("analyze", path, "--condition", "kind", "--out", out)
    assert names_in(out) > OF_CONDITIONS
    assert not run("align", path, "--condition", "kind", "--out", out)
    assert names_in(out) & OF_CONDITIONS == {"condition_moments.parquet"}
    assert not run("align", path, "--out", out)
    assert not names_in(out) & OF_CONDITIONS


@pytest.mark.parametrize("name", ["tracks.csv", "tracks.parquet"])
@pytest.mark.slow
def test_an_input_with_the_name_of_the_table_of_tracks_stays(tmp_path, name, capsys):
    table = pd.DataFrame({"track": 1, "time": [0, 1], "value": [2, 0]})
    getattr(table, f"to_{name[7:]}")(path := tmp_path / name, index=False)
    before = path.read_bytes()
    for _ in range(2):
        assert not run("analyze", path, "--csv", "--out", tmp_path)
        assert "so that is each_track.parquet" in capsys.readouterr().out
    assert path.read_bytes() == before and {"each_track.csv", "each_track.parquet"} < names_in(
        tmp_path
    )
    path.rename(moved := tmp_path / "mine")
    assert not run("analyze", moved, "--out", tmp_path)
    assert "tracks.parquet" in names_in(tmp_path) and "each_track.csv" not in names_in(tmp_path)


def test_results_do_not_go_into_the_folder_of_tracks(tmp_path, capsys):
    (tmp_path / "in.csv").write_text(SMALL)
    assert run("align", tmp_path, "--out", tmp_path) and names_in(tmp_path) == {"in.csv"}
    assert "be read as tracks next time" in capsys.readouterr().err


@pytest.mark.slow
def test_a_point_may_have_negative_coordinates(tmp_path):
    (path := tmp_path / "in.csv").write_text("track,time,x,y\n1,0,0,0\n1,1,-3,-4\n")
    words = ["--position", "x", "--position", "y", "--target-point", "-3,-4"]
    assert not run("align", path, *words, "--out", tmp_path / "out")
    assert pd.read_parquet(tmp_path / "out/aligned.parquet")["distance"].tolist() == [5, 0]
