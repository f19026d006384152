import datetime as dt
import zipfile

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from tables import BASE, long_table, wide_rows

import targetstate as ts

HOUR = 3600


def quoted(times):
    return [f'"{time}"' for time in times.split("|")]


ELAPSED = {
    "0:00|20:00|40:00|1:00:00|1:20:00|1:40:00": 1200,
    "59:57|59:58|59:59|1:00:00|1:00:01|1:00:02": 1,
    "21:00|22:00|23:00|24:00:00|25:00:00|26:00:00": HOUR,
    "10:00|10:00:30|10:01|10:01:30|10:02|10:02:30": 30,
    "0:00:00|10:00:00|20:00:00|30:00:00|40:00:00|50:00:00": 10 * HOUR,
    "0:00:00|12:00:00|1 day, 0:00:00|1 day, 12:00:00|2 days, 0:00:00|2 days, 12:00:00": 12 * HOUR,
    "-1 day, 18:00:00|0:00:00|6:00:00|12:00:00|18:00:00|1 day": 6 * HOUR,
    "0:00:00|10:00:00|20:00:00|1.06:00:00|1.16:00:00|2.02:00:00": 10 * HOUR,
    "0:00:00|10:00:00|20:00:00|1/1/1900 6:00|1/1/1900 16:00|1/2/1900 2:00": 10 * HOUR,
    "0:00:00|10:00:00|20:00:00|01.01.1900 06:00|01.01.1900 16:00|02.01.1900 02:00": 10 * HOUR,
    "0:00:00|10:00:00|20:00:00|1:06:00:00|1:16:00:00|2:02:00:00": 10 * HOUR,
    "0:00:00|10:00:00|20:00:00|1-06:00:00|1-16:00:00|2-02:00:00": 10 * HOUR,
    "0:00|10:00|20:00|1d 06:00|1d 16:00|2d 02:00": 10 * HOUR,
    "0|0:20:00|0:40:00|1:00:00|1:20:00|1:40:00": 1200,
    "0 min|20 min|40 min|1 h|1 h 20 min|1h40m": 1200,
    "PT0S|PT10H|PT20H|P1DT6H|PT40H00M00S|P2DT2H": 10 * HOUR,
    "00:00:00|10:00:00|20:00:00|1900-01-01 06:00:00|1900-01-01 16:00:00|1900-01-02 02:00:00": 36000,
    "00:00:00|10:00:00|20:00:00|1899-12-31 06:00:00|1899-12-31 16:00:00|1900-01-01 02:00:00": 36000,
    "PT0S|PT50H|PT100H|PT150H00M00S|P8DT8H|PT250H": 50 * HOUR,
    "59:58.5|59:59.0|59:59.5|00:00.0|00:00.5|00:01.0": 0.5,
    "12:59:57|12:59:58|12:59:59|1:00:00|1:00:01|1:00:02": 1,
}


@pytest.mark.parametrize("times", ELAPSED)
def test_elapsed_times_may_change_their_form(read, is_base, times):
    assert is_base(read(long_table(quoted(times))), ELAPSED[times])
    assert is_base(read("time,A,B,C\n" + wide_rows(quoted(times)), wide=True), ELAPSED[times])


def test_the_form_does_not_depend_on_which_row_comes_first(read, is_base):
    for times in list(ELAPSED)[:-2]:
        header, *rows = long_table(quoted(times)).splitlines()
        assert is_base(read("\n".join([header, *reversed(rows)])), ELAPSED[times])


def test_a_header_of_times_may_change_its_form(read, is_base):
    rows = "".join(f"{name},{','.join(map(str, values))}\n" for name, values in BASE.items())
    content = "id,0:00,20:00,40:00,1:00:00,1:20:00,1:40:00\n" + rows
    assert is_base(read(content, wide=True, track="id"), 1200)


def test_a_change_of_form_that_can_be_read_in_two_ways_is_refused(refusal):
    message = refusal(long_table(quoted("0:00|0:20|1:00:00|1:00:20")))
    assert "line 4, column 'time': '1:00:00'" in message
    assert "missing" not in message


@pytest.mark.parametrize("form", ["h:mm:ss", "[h]:mm:ss", "mm:ss"])
@pytest.mark.parametrize("is_mac", [False, True])
@pytest.mark.parametrize("hours", [10, 12])
def test_a_workbook_holds_elapsed_times_past_a_day(tmp_path, is_base, form, is_mac, hours):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904 if is_mac else book.epoch
    book.active.append(["track", "time", "value"])
    for track, values in BASE.items():
        for frame, value in enumerate(values):
            book.active.append([track, frame * hours / 24, value])
            book.active.cell(book.active.max_row, 2).number_format = form
    book.save(path := tmp_path / "book.xlsx")
    assert is_base(ts.read_tracks(path), hours * HOUR)


def test_so_does_an_opendocument_sheet(tmp_path, is_base):
    def row(*cells):
        cells = (f"<table:table-cell office:value-type={cell}/>" for cell in cells)
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    rows = row(*(f'"string" office:string-value="{name}"' for name in ("track", "time", "value")))
    for track, values in BASE.items():
        for frame, value in enumerate(values):
            time = f'"time" office:time-value="PT{10 * frame:02}H00M00S"'
            rows += row(f'"float" office:value="{track}"', time, f'"float" office:value="{value}"')
    with zipfile.ZipFile(path := tmp_path / "book.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="data">{rows}</table:table>')
    assert is_base(ts.read_tracks(path), 10 * HOUR)


def written(start, form, **step):
    return [(start + n * dt.timedelta(**step)).strftime(form) for n in range(6)]


LATE = dt.datetime(1999, 12, 31, 23, 59, 57)


@pytest.mark.parametrize(
    ("form", "step", "size"),
    [
        ("%H:%M:%S", {"seconds": 1}, 1),
        ("%Hh%M", {"minutes": 1}, 60),
        ("%I:%M:%S %p", {"seconds": 1}, 1),
        ("%M:%S", {"seconds": 1}, 1),
        ("%d/%m/%y", {"days": 1}, 1),
        ("%y%m%d %H%M%S", {"seconds": 1}, 1),
        ("%d %b", {"days": 1}, 1),
        ("%m-%d %H:%M:%S", {"seconds": 1}, 1),
    ],
)
def test_a_format_runs_on_past_midnight_new_year_and_1999(read, is_base, form, step, size):
    assert is_base(read(long_table(written(LATE, form, **step)), time_format=form), size)


def by_year(years):
    return "time,a\n" + "".join(f"28.02.{year % 100:02},{year}\n" for year in years)


@pytest.mark.parametrize("options", [{}, {"time_format": "%d.%m.%y"}])
def test_years_of_two_digits_run_on_past_99(read, options):
    samples = read(by_year(range(1997, 2027)), wide=True, **options).samples
    assert list(samples["time"]) == list(range(30))


@pytest.mark.parametrize("options", [{}, {"time_format": "%d.%m.%y"}])
def test_years_of_two_digits_that_have_no_clear_first_are_refused(refusal, options):
    assert "Write them with four" in refusal(by_year([1910, 1940, 1975]), wide=True, **options)


def test_a_rare_way_to_pass_a_day_is_refused_with_its_line(refusal):
    times = quoted("0:00|6:00|12:00|18:00|1:00:00|1:06:00")
    assert "line 6, column 'time'" in refusal(long_table(times))


def test_days_without_their_month_are_refused_at_its_end(refusal):
    content = long_table(written(LATE, "%d %H:%M:%S", seconds=1))
    assert "may pass a new month" in refusal(content, time_format="%d %H:%M:%S")


def test_a_format_is_not_needed_for_hours_past_24(refusal):
    message = refusal(long_table(quoted("10:00:00|20:00:00|30:00:00")), time_format="%H:%M:%S")
    assert "Leave out `time_format`" in message
    assert "missing" not in message


def test_a_clock_that_is_set_back_is_pointed_out(read):
    times = ["02:20:00", "02:45:00", "02:10:00", "02:35:00", "03:00:00"]
    content = "time,a\n" + "".join(f"2024-10-27 {time},1\n" for time in times)
    assert "line 4: the time goes back" in read(content, wide=True).warnings[0]


def test_a_timecode_is_not_taken_for_days_to_seconds(refusal):
    assert "frame_interval" in refusal(long_table([f"00:00:00:0{n}" for n in range(6)]))
