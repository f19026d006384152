"""A user's text stays text in `snakemake --report`."""

from html.parser import HTMLParser

import pytest
from running import snakemake, write

from targetstate.pipeline.project import ROOT

pytestmark = pytest.mark.slow

LABEL = "</script><b>x"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags = []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, _):
        self.tags.append(tag)


def test_no_label_ends_the_reports_script(tmp_path):
    small = {"like": "force_beta_0", "trajectories": 10, "tau_points": 5}
    measured = (ROOT / "tests/released/folder/measured.csv").read_text()
    (tmp_path / "m.csv").write_text(measured.replace("radius", LABEL))
    figure = {"kind": "moments", "ensembles": ["small"], "show": ["mean"], "caption": LABEL}
    settings = {
        "style": {"heading": LABEL},
        "ensembles": {"small": small},
        "figures": {"a": figure | {"style": {"labels": [f"<!-- {LABEL}"]}}},
        "sweeps": {"s": {"like": "small", "vary": {"D": [0.1, 0.2]}}},
        "experiments": {"e": small | {"replicates": 1, "label": LABEL}},
        "datasets": {"d": {"path": "m.csv", "track": "cell", "time": "t", "value": LABEL}},
    }
    write(tmp_path / "a.yaml", settings)
    targets = ["figures/a.png", "figures/sweep_s.png", "experiments", "datasets"]
    snakemake(tmp_path, *targets)
    snakemake(tmp_path, *targets, "--report", "report.html")
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "b" not in Page(tmp_path / "report.html").tags
    assert "<b>x" not in text and "&lt;/script&gt;&lt;b&gt;x" in text
