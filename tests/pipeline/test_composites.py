"""Composite figures in a configuration: what they need, and what is refused."""

import json

import jsonschema
import pytest
import yaml

from targetstate import InputError
from targetstate.pipeline import captions, wiring
from targetstate.pipeline.config.layers import read_layer
from targetstate.pipeline.config.plan import make_plan
from targetstate.pipeline.config.schema import json_schema

BASE = """
seed: 1
ensembles:
  one: {alpha: -1, beta: 0, gamma: 1, D: 0.2, start: 20, trajectories: 99, tau_max: 10}
  two: {like: one, D: 0.1}
  bare: {like: one, simulate: false}
sweeps:
  s: {like: one, vary: {D: [0.1, 0.2], gamma: [1, 2]}}
datasets:
  cells: {path: cells.csv}
figures:
  f:
    kind: composite
    ensembles: [one, two]
    theory: exact
    layout: [ab, cc]
    parts:
      a: {kind: moments, show: mean}
      b: {kind: sweep, sweep: s, x: gamma, by: D, y: lifetime}
      c: {kind: density, ensembles: [two, cells], style: {markers: square}}
"""


@pytest.fixture
def plan(tmp_path):
    def with_keys(keys=""):
        (tmp_path / "cells.csv").touch()
        for name, content in (("base", BASE), ("mine", f"figures: {{f: {{{keys}}}}}")):
            (tmp_path / f"{name}.yaml").write_text(content, encoding="utf-8")
        return make_plan([read_layer(tmp_path / f"{name}.yaml") for name in ("base", "mine")])

    return with_keys


def test_the_editors_schema_takes_a_composite():
    jsonschema.validate(yaml.safe_load(BASE), json.loads(json_schema()))


def test_parts_inherit_and_each_curve_has_one_colour_of_its_own(plan):
    a, b, c = plan().figures["f"]["options"]["parts"].values()
    assert a["rows"] == [["one", "two"]] and a["peers"] == c["peers"] == ["one", "two", "cells"]
    assert [part["options"]["theory"] for part in (a, b, c)] == ["exact"] * 3
    assert a["colours"] == c["colours"] and len({*b["colours"].values()}) == 5
    assert c["style"]["markers"] == {"two": "s", "cells": "s"} and "markers" not in a["style"]


def test_a_list_goes_through_the_ensembles_and_a_map_takes_no_two_theories(plan):
    keys = "theory: both, style: {labels: [x, y, z]}, parts: {b: {show: map}}"
    a, b, _ = plan(keys).figures["f"]["options"]["parts"].values()
    assert a["style"]["labels"] == {"one": "x", "two": "y", "cells": "z"}
    assert (a["options"]["theory"], b["options"]["theory"]) == ("both", None)


def test_an_overlay_changes_one_key_of_one_part_or_removes_a_part(plan):
    keys = "layout: ac, parts: {b: null, c: {bins: 7, style: {title: mine}}}"
    _, c = plan(keys).figures["f"]["options"]["parts"].values()
    assert (c["options"]["bins"], c["style"]["title"], len(c["style"]["markers"])) == (7, "mine", 2)


def test_a_composite_reads_what_its_parts_need_and_no_more(plan):
    result = plan()
    tables = [path.removeprefix("results/") for path in wiring.figure_tables(result, "f")]
    assert {"ensembles/two/aligned.parquet", "datasets/cells/aligned.parquet"} <= {*tables}
    assert "ensembles/one/aligned.parquet" not in tables and len(tables) == len({*tables})
    assert sum(path.endswith("/paths.parquet") for path in tables) == 4
    assert not wiring.shared_tables(result.figures["f"])
    for show, count in (("curves", 4), ("map", 0)):
        asking = plan(f"parts: {{b: {{y: variance_between, show: {show}}}}}")
        assert (
            sum(x.endswith("aligned.parquet") for x in wiring.figure_tables(asking, "f"))
            == 2 + count
        )
    stored = plan("parts: {b: {y: exact_z}}").figures["f"]
    assert wiring.shared_tables(stored) == ["results/sweeps/s.parquet"]
    assert "**cells**" in (text := captions.of_figure(result, "f")) and "**fixed**" in text


@pytest.mark.parametrize("layout", ["ab;cc", '"a b\\nc c"', "[a b, c c]"])
def test_rows_can_be_written_as_in_matplotlib(plan, layout):
    assert plan(f"layout: {layout}").figures["f"]["options"]["layout"] == ["ab", "cc"]


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ("parts: {a: {show: null}}", "parts.a: This must be one panel.*Set show to one of mean"),
        ("parts: {a: {show: meen}}", "parts.a: show cannot be meen.*Choose from mean"),
        ("parts: {a: {sohw: mean}}", "parts.a.sohw is not a setting. Did you mean show"),
        ("parts: {a: {kind: forces, show: null}}", "holds one ensemble"),
        ("parts: {a: {ensembles: [[one], [two]]}}", "Join the lists"),
        ("parts: {a: {ensembles: [thre]}}", "parts.a: ensembles names thre"),
        ("parts: {a: {ensembles: [bare], theory: none}}", "leaves nothing"),
        ("parts: {a: {theory: both, exact: true}}", "Keep theory"),
        ("parts: {a: {kind: composite}}", "no composite"),
        ("parts: {a: {style: {width_mm: 80}}}", "Move it to the composite's style"),
        ("parts: {a: {style: {markers: blob}}}", "no marker. Choose from circle"),
        ("parts: {c: {theory: paper}}", "theory cannot be paper in the kind density"),
        ("parts: {b: {y: regime}}", "is text"),
        ("parts: {b: {y: exact_z, tau: 5}}", "Remove tau"),
        ("parts: {b: {y: lifetim}}", "Did you mean lifetime"),
        ("parts: {b: {show: map, theory: both}}", "one value in each cell"),
        ("parts: {b: {show: map, by: null, at: {D: 0.1}}}", "needs two axes"),
        ("parts: {b: {show: over_tau}}", "no curve over tau"),
        ("parts: {top: {kind: moments, show: cv}}", "one letter"),
        ("parts: {d: {kind: moments, show: cv}}", "parts has d, but layout has not"),
        ("layout: [ab, cd]", "layout has d, but parts has not"),
        ("layout: [ab, ca]", "a covers no rectangle"),
        ("layout: [ab, acc]", "the same length"),
        (f"layout: [ab, {'c' * 99}]", "past the limit"),
        ("style: {letters: roman}", "Write the first letter"),
        ("style: {labels: {three: x}}", "labels names three"),
        ("parts: null", "parts is missing"),
    ],
)
def test_a_mistake_is_named_with_its_place_and_its_cure(plan, keys, cure):
    with pytest.raises(InputError, match=cure):
        plan(keys)
