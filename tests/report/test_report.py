from dataclasses import replace
from html.parser import HTMLParser

import analyses
import pytest
from matplotlib.figure import Figure

import targetstate as ts
from targetstate.inference import sentences
from targetstate.report.dataset_page import fit_figures, render_report

SUMMARY = {
    "format_version": 1,
    "tracks": {"total": 1300, "aligned": 60, "never_arrived": 1240, "started_at_target": 0},
    "left_out": {"header_rows": 3, "no_value": 1, "a_new_reason": 2},
    "warnings": ["Track '<b>' left the target again."],
}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(html)
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags |= {tag, dict(attributes).get("class", tag).strip()}
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def aligned(tracks=60):
    model = ts.Model(alpha=-1, beta=0, gamma=1, D=0.2)
    return ts.align(
        ts.simulate(model, start=20, trajectories=tracks, tau_max=10, tau_points=20, seed=1)
    ).samples


def page(analysis):
    names = ["overview", *(fit_figures(analysis) if analysis else ())]
    html = render_report(
        title="<script>$a_1$</script>.csv",
        summary=SUMMARY,
        settings={"track": ["cell", "{{ 7 * 7 }}"], "target": 30, "fit_range": [0.5, "inf"]},
        figures=dict.fromkeys(names, Figure(figsize=(1, 1))),
        analysis=analysis,
    )
    return Page(html)


def test_the_page_is_offline_and_holds_the_verdict():
    analysis = ts.analyze(aligned(), law="-k/L; D")
    report = page(analysis)
    assert len(report.addresses) == 8
    assert all(address.startswith("data:image/png;base64,") for address in report.addresses)
    said = [*sentences.opening(analysis), *sentences.law_sentences(analysis)]
    said += sentences.power_law_sentences(analysis)
    places = [report.text.index(text) for text in said]
    assert places[0] == min(places)
    assert all(
        check.finding in report.text for check in (*analysis.dynamics.checks, *analysis.checks)
    )
    assert f"{analysis.dynamics.extent.steps:,} steps of 60 tracks" in report.text


@pytest.mark.parametrize(
    ("changes", "mood"),
    [({}, ""), ({"regime": "undetermined"}, " open"), ({"fits": False}, "")],
)
@pytest.mark.slow
def test_the_smooth_fit_sets_the_mood_whatever_the_power_law_does(changes, mood):
    found = analyses.analysis(**changes)
    report = page(replace(found, regime=found.dynamics.regime, model_fits=False))
    assert f"verdict{mood}" in report.tags
    assert "not accepted" in report.text and "Noise exponent" not in report.text


@pytest.mark.parametrize("records", ["whole", "arrivals", "ends"])
@pytest.mark.slow
def test_the_page_says_how_each_kind_of_record_was_used(records):
    text = page(analyses.analysis(records)).text
    for phrase, is_due in (
        ("aligned moments. The fit does use them", records == "whole"),
        ("conditioned on arriving", records == "arrivals"),
        ("the step into the target included", records != "ends"),
        ("does not use the step into the target", records == "ends"),
    ):
        assert (phrase in text) == is_due


@pytest.mark.slow
def test_laws_are_listed_and_a_hint_of_spread_is_not_denied():
    text = page(analyses.analysis()).text
    for phrase in ("k = 1.05 (0.95 to 1.15)", "97% yes", "It misses <far> out.", "not fitted"):
        assert phrase in text
    assert "a hint, p = 0.014" in text and "not tested" in text
    assert "not detected" not in text and "p = nan" not in text


def test_users_text_stays_text_and_what_was_left_out_is_listed():
    report = page(None)
    assert not report.tags & {"script", "b", "link"}
    for text in ("<script>$a_1$</script>.csv", "cell, {{ 7 * 7 }}", *SUMMARY["warnings"]):
        assert text in report.text
    for text in ("1,240 tracksThey never reach", "1 sampleThey have no value", "A new reason."):
        assert text in report.text
    assert "3 samples" not in report.text
    assert len(report.addresses) == 1


@pytest.mark.parametrize("tracks", [1, 2])
def test_too_few_data_give_a_page_with_the_reason(tracks):
    report = page(ts.analyze(aligned(tracks)))
    assert "too few data" in report.text and "cannot be applied" in report.text
