from html.parser import HTMLParser

import pytest
from matplotlib.figure import Figure

import targetstate as ts
from targetstate.report.dataset_page import render_report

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
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def aligned(tracks=60):
    model = ts.Model(alpha=-1, beta=0, gamma=1, D=0.2)
    return ts.align(
        ts.simulate(model, start=20, trajectories=tracks, tau_max=10, tau_points=20, seed=1)
    ).samples


def page(samples, analysis):
    html = render_report(
        title="<script>$a_1$</script>.csv",
        summary=SUMMARY,
        settings={"track": ["cell", "{{ 7 * 7 }}"], "target": 30},
        overview=Figure(figsize=(1, 1)),
        moments=ts.moments(samples),
        analysis=analysis,
    )
    return Page(html)


def test_the_page_is_offline_and_holds_the_verdict():
    samples = aligned()
    analysis = ts.analyze(samples)
    report = page(samples, analysis)
    assert len(report.addresses) == 4
    assert all(address.startswith("data:image/png;base64,") for address in report.addresses)
    for text in (*analysis.sentences(), *(check.finding for check in analysis.checks)):
        assert text in report.text
    assert "1,140 steps of 60 tracks" in report.text


def test_users_text_stays_text_and_what_was_left_out_is_listed():
    report = page(aligned(), None)
    assert not report.tags & {"script", "b", "link"}
    for text in ("<script>$a_1$</script>.csv", "cell, {{ 7 * 7 }}", *SUMMARY["warnings"]):
        assert text in report.text
    for text in ("1,240 tracksThey never reach", "1 sampleThey have no value", "A new reason."):
        assert text in report.text
    assert "3 samples" not in report.text
    assert len(report.addresses) == 1


def test_a_rejected_model_shows_its_curves_and_no_numbers():
    samples = aligned()
    smooth = samples.groupby("track", observed=True)["distance"].transform(
        lambda x: x.ewm(2).mean()
    )
    samples = samples.assign(distance=smooth)
    report = page(samples, ts.analyze(samples))
    assert "not accepted" in report.text and "smoothed" in report.text
    assert "Noise exponent" not in report.text


@pytest.mark.parametrize("tracks", [1, 2])
def test_too_few_data_give_a_page_with_the_reason(tracks):
    samples = aligned(tracks)
    report = page(samples, ts.analyze(samples))
    assert "too few data" in report.text and "cannot be applied" in report.text
