import numpy as np
import pandas as pd
import pytest


def table(times):
    return "track\ttime\tvalue\n" + "".join(f"a\t{t}\t{n}\n" for n, t in enumerate(times))


@pytest.mark.parametrize(
    ("times", "steps", "unit"),
    [
        (["2024-02-28", "2024-03-01"], [2], "days"),
        (["28/02/2024", "01/03/2024"], [2], "days"),
        (["3/1/24", "3/14/24"], [13], "days"),
        (["01.02.2024", "03.02.2024"], [2], "days"),
        (["28-Feb-2024", "1-Mar-2024"], [2], "days"),
        (["February 28, 2024", "March 1, 2024"], [2], "days"),
        (["1900-01-01", "1900-02-01", "1900-03-01"], [1, 1], "months"),
        (["2023-01-31", "2023-02-28", "2023-04-30"], [1, 2], "months"),
        (["2023-12", "2024-01"], [1], "months"),
        (["1600-01-01", "1602-01-01"], [2], "years"),
        (["2024-01-01 23:59:59.9", "2024-01-02T00:00:00.2"], [0.3], "seconds"),
        (["2024-03-31T01:30:00+01:00", "2024-03-31T03:30:00+02:00"], [3600], "seconds"),
        (["1/13/2024 11:30 PM", "1/14/2024", "1/14/2024 12:30 AM"], [1800, 1800], "seconds"),
        (["9:59:58", "10:00:00,5"], [2.5], "seconds"),
        (["23:00:00", "47:00:00"], [86400], "seconds"),
        (["23:59:50", "00:00:10", "00:00:30"], [20, 20], "seconds"),
        (["11:59 AM", "12:01 PM"], [120], "seconds"),
        (["0 days 23:59:59", "1 days 00:00:01"], [2], "seconds"),
        (["09:58", "10:03"], [5], "minutes"),
    ],
)
def test_dates_and_clock_times_become_numbers_of_a_stated_unit(read, times, steps, unit):
    tracks = read(table(times))
    assert tracks.samples["value"].is_monotonic_increasing
    assert np.diff(tracks.samples["time"]) == pytest.approx(steps, abs=1e-9)
    assert f"counted in {unit}" in tracks.warnings[-1]


def test_day_and_month_are_not_guessed(refusal, rows):
    content = table(["01/01/2024", "01/02/2024"])
    assert "line 3, column 'time': '01/02/2024'" in refusal(content)
    assert "`time_format`" in refusal(content)
    assert rows(content, time_format="%m/%d/%Y") == [("a", 0, 0), ("a", 1, 1)]


def test_a_year_of_two_digits_may_come_first_or_last(refusal):
    assert "`time_format`" in refusal(table(["24-01-15", "24-01-16"]))


def test_a_late_date_settles_the_order_of_earlier_ones(rows):
    content = table(["01/02/2024", "01/03/2024", "01/13/2024"])
    assert [time for _, time, _ in rows(content)] == [0, 1, 11]


def test_a_date_and_a_clock_time_may_have_a_column_each(rows):
    content = "track,day,clock,value\na,2024-01-01,23:59,2\na,2024-01-02,00:01,0\n"
    assert [time for _, time, _ in rows(content, time=["day", "clock"])] == [0, 120]


@pytest.mark.parametrize(
    "times",
    [
        ["2024-01-01", "2024-02-30"],
        ["2024-01-01", "5"],
        ["2024-01-01 10:00", "2024-01-01 11:00Z"],
        ["10:00:00", "10:01"],
        ["10:00:00", "noon"],
        ["1", "2024-01-01"],
    ],
)
def test_a_time_unlike_the_others_is_refused(refusal, times):
    assert f"line 3, column 'time': '{times[1]}'" in refusal(table(times))


def test_unsorted_clock_times_around_midnight_are_refused(refusal):
    assert "may pass midnight" in refusal(table(["00:00:20", "00:00:10", "23:59:50"]))


def written(form, step):
    return table(pd.date_range("2023-12-31 23:00", periods=12, freq=step).strftime(form))


@pytest.mark.parametrize(
    ("form", "step", "number"),
    [("%Y%m%d", "D", 1), ("%Y%m%d%H%M", "h", 3600), ("%Y%m%d%H%M%S", "20min", 1200)],
)
def test_dates_in_digits_alone_are_dates(read, form, step, number):
    assert set(np.diff(read(written(form, step)).samples["time"])) == {number}


@pytest.mark.parametrize(
    ("form", "step"), [("%H%M%S", "20s"), ("%y%m%d", "D"), ("%Y%m", "ME"), ("%Y%m%d%H", "h")]
)
def test_digits_that_leap_as_a_clock_does_are_refused_and_both_cures_work(
    read, refusal, form, step
):
    content = written(form, step)
    assert f"time_format='{form}'" in refusal(content)
    assert len(set(np.diff(read(content, time_format=form).samples["time"]))) == 1
    assert np.ptp(np.diff(read(content, time="time", frame_interval=1).samples["time"])) > 0


@pytest.mark.parametrize(
    "times",
    [
        [0, 1, 2, 3, 5, 10, 15, 20, 30, 45, 100, 120],
        [*range(0, 50, 5), *range(55, 100, 5)],
        range(20_000_000, 20_001_200, 10),
        range(1_800_010_100, 1_800_010_120),
    ],
)
def test_other_whole_numbers_stay_as_they_are(rows, times):
    assert [time for _, time, _ in rows(table(times))] == list(times)


@pytest.mark.parametrize(
    ("form", "step"), [("%d.%m", "D"), ("%d.%m", "7D"), ("%H.%M", "10min"), ("%Y.%m", "ME")]
)
def test_a_clock_or_a_date_with_a_point_is_no_fraction(read, refusal, form, step):
    content = table(pd.date_range("2023-03-28 09:00", periods=14, freq=step).strftime(form))
    assert f"time_format='{form}'" in refusal(content)
    assert len(set(np.diff(read(content, time_format=form).samples["time"]))) == 1


@pytest.mark.parametrize("step", [0.01, 0.05, 0.1, 0.25, 0.5, 1.5])
@pytest.mark.parametrize("seed", range(5))
def test_fractions_with_skipped_frames_stay_as_they_are(rows, step, seed):
    frames = np.sort(np.random.default_rng(seed).choice(30, 25, replace=False))
    times = (step * frames).round(2).tolist()
    assert [time for _, time, _ in rows(table(times))] == times


def test_one_wrong_date_in_digits_is_named(refusal):
    assert "20240231 is no date" in refusal(table([*range(20240220, 20240230), 20240231]))
