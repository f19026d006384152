import numpy as np
import pandas as pd
import pytest

import targetstate as ts

WELLS = pd.DataFrame(
    np.random.default_rng(0).normal(-1, 0.3, (24, 8)).cumsum(axis=1).round(2) + 9,
    index=pd.Index([f"A{n}" for n in range(24)], name="well"),
)


@pytest.mark.parametrize("total", ["mean", "sum"])
def test_a_total_is_known_by_its_numbers_whatever_its_name(read, total):
    table = WELLS.copy()
    table.loc["All"], table.loc["±"] = WELLS.agg(total).round(3), WELLS.std()
    [warning] = read(table.to_csv(), wide=True, track="well").warnings
    assert "missing=['All', '±']" in warning
    mended = read(table.to_csv(), wide=True, track="well", missing=["All", "±"])
    assert mended.samples["track"].nunique() == 24
    assert not any("counted among" in warning for warning in mended.warnings)

    [warning] = read(table.T.to_csv(index_label="time"), wide=True).warnings
    assert "'All', '±' counted among the samples" in warning


@pytest.mark.parametrize("label", ["Mean (n=24)", "St. Dev.", "Mittelwert", "Moyenne"])
def test_a_footer_below_rows_of_tracks_is_refused(refusal, label):
    content = WELLS.to_csv() + label + ",1" * 8
    assert "line 26 looks like a footer" in refusal(content, wide=True, track="well")


def test_rows_of_times_and_temperatures_are_warned_of(read):
    header, body = WELLS.to_csv().split("\n", 1)
    content = f"{header}\nTime [s],0,5,10,15,20,25,30,35\nTemp. [°C]{',37' * 8}\n{body}"
    [warning] = read(content, wide=True, track="well").warnings
    assert "missing=['Time [s]', 'Temp. [°C]']" in warning
    tracks = read(content, wide=True, track="@1", header_line=2, missing="Temp. [°C]")
    assert (tracks.samples["track"].nunique(), tracks.samples["time"].max()) == (24, 35)


def test_plain_rows_of_tracks_raise_no_alarm(read):
    for names in (WELLS.index, "Day 1 " + WELLS.index):
        assert not read(WELLS.set_axis(names).to_csv(), wide=True, track="well").warnings


def test_a_last_track_may_be_called_max(read):
    rows = "".join(f"{name},{n},{600 - n}\n" for name in ("Ida", "Max") for n in range(600))
    assert len(read("track,time,value\n" + rows).samples) == 1200


def test_a_well_that_is_out_of_range_is_no_column_of_text(refusal):
    rows = "".join(f"{n},{n % 7},{'OVRFLW' if n < 900 else n}\n" for n in range(1000))
    assert "missing='OVRFLW'" in refusal("time,A1,A2\n" + rows, wide=True)


def test_refusals_name_their_true_cause(refusal):
    leap = "track,time,value\na,28 Feb,2\na,29 Feb,0\n"
    assert "A leap day needs its year" in refusal(leap, time_format="%d %b")
    assert "ends on line 3" in refusal(leap, header_line=9999)
    with pytest.raises(ts.InputError, match="no known home folder"):
        ts.read_tracks("~nobody_/a.csv")


@pytest.mark.parametrize("position", [0, 12])
@pytest.mark.parametrize(
    ("name", "total"), [("x", "sum"), ("x", "mean"), ("Min", "min"), ("n", "count")]
)
def test_a_total_is_found_wherever_it_stands(read, position, name, total):
    table = WELLS.T
    table.insert(position, name, WELLS.agg(total).round(0 if total == "sum" else 3))
    assert repr(name) in read(table.to_csv(index_label="time"), wide=True).warnings[0]
    assert repr(name) in read(table.T.to_csv(), wide=True, track="well").warnings[0]
