import bz2
import csv
import gzip
import io
import lzma

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

PLAIN = "track,time,value\n7,0,2.5\n7,0.5,0\n007,0,4\n007,0.5,1.25\nZoë,1,3\n"
SAMPLES = [("7", 0, 2.5), ("7", 0.5, 0), ("007", 0, 4), ("007", 0.5, 1.25), ("Zoë", 1, 3)]
HEADER, *BODY = PLAIN.splitlines()

SAME_TABLE = {
    "plain": PLAIN,
    "no final line end": PLAIN.strip(),
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": PLAIN.encode("utf-16-be"),
    "Windows-1252": PLAIN.encode("cp1252"),
    "decomposed accents": PLAIN.replace("ë", "e\u0308"),
    "gzip": gzip.compress(PLAIN.encode(), mtime=0),
    "bzip2": bz2.compress(PLAIN.encode(), 1),
    "xz": lzma.compress(PLAIN.encode()),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", "|"),
    "spaces": PLAIN.replace(",", " "),
    "aligned columns": PLAIN.replace(",", "  \t ").replace("\n", " \n  "),
    "NumPy header": "# " + PLAIN.replace(",", " "),
    "R row numbers": '"track" "time" "value"\n'
    + "".join(f'"{n}" {row.replace(",", " ")}\n' for n, row in enumerate(BODY, 1)),
    "semicolons and decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": PLAIN.replace(",", "\t").replace(".", ","),
    "separator hint": "sep=;\n" + PLAIN.replace(",", ";"),
    "all quoted": "\n".join('"' + line.replace(",", '", "') + '"' for line in [HEADER, *BODY]),
    "titles": "\nExperiment 3, day 2; time lapse\n=====\nTime:,12:30\n\n" + PLAIN,
    "title with a stray quote": 'Experiment 3, 6" dish\n' + PLAIN,
    "more header rows": "\n".join([HEADER, "Track ID,T,Area", ",(sec),(µm^2)", *BODY]),
    "case and spaces": PLAIN.replace(HEADER, " Track ,TIME,\xa0Value").replace(",", " , "),
    "units in names": PLAIN.replace(HEADER, "track,time (s),value [µm]"),
    "trailing commas": PLAIN.replace("\n", ",\n"),
    "trailing commas below the header": "\n".join([HEADER, *(row + ",," for row in BODY)]),
    "empty rows": PLAIN.replace("\n", "\n\n,,\n  \n"),
    "comments": PLAIN.replace("\n007,0,", "\n# refocused, twice, by eye, sorry\n007,0,"),
    "missing cells": PLAIN + "7,1,NA\n7,2,NaN\n7,3,#DIV/0!\n7,4,\n7,5\n",
    "unsorted": "\n".join([HEADER, *reversed(BODY)]),
    "joined files": "\n".join([HEADER, *BODY[:2], HEADER, *BODY[2:]]),
    "a note of two lines": "\n".join([HEADER + ",note", *(row + ',"a\nb"' for row in BODY)]),
    "a footer": PLAIN + "Exported by a microscope\n",
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_every_form_of_a_table_gives_the_same_samples(rows, form):
    assert rows(SAME_TABLE[form]) == SAMPLES


def test_every_line_is_a_sample_or_is_counted(read):
    content = "Title\n" + PLAIN + "\n7,1,NA\n7,,2\n,3,2\n" + HEADER + "\n"
    tracks = read(content)
    assert tracks.left_out == {
        "header_rows": 3,
        "empty_rows": 1,
        "no_value": 1,
        "no_time": 1,
        "no_track": 1,
    }
    assert len(tracks.samples) + sum(tracks.left_out.values()) == content.count("\n")
    assert "without a value, the first on line 9" in " ".join(tracks.warnings)


@pytest.mark.parametrize("note", ["x", '"two\nlines"'])
def test_errors_name_the_line_as_an_editor_counts_it(refusal, note):
    content = f"Title\n\ntrack,time,value,note\n1,0,2,{note}\n\n1,1,1,\n1,2,lost,\n"
    assert f"line {content.count(chr(10))}, column 'value': 'lost'" in refusal(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty."),
        ("\n \n", "is empty."),
        (HEADER, "no rows below it"),
        (PLAIN + "7,1,2,5\n", "line 7 has 4 cells"),
        (PLAIN.replace(",", " ") + "7 2\n", "line 7 has 2 cells"),
        (HEADER + ',note\n1,0,2,"5 mm\n1,1,0,\n', "line 2: a quote"),
        (HEADER + ',note\n1,0,2,"5 mm\n1,1,1,\n1,2,0,6"\n', "line 2: a quote"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-12], "damaged or cut short"),
        (PLAIN.encode() + b"\x81\x8d,1,1\n", "`encoding`"),
    ],
)
def test_a_broken_file_is_refused(refusal, content, message):
    assert message in refusal(content)


def test_the_encoding_is_told_or_named(read, rows):
    assert "Windows-1252" in read(PLAIN.encode("cp1252")).warnings[0]
    assert rows(PLAIN.encode("mac-roman"), encoding="mac-roman") == SAMPLES


def test_too_many_samples_are_refused_with_the_option(refusal):
    long = HEADER + "\n" + "1,oops,1\n" * 1000
    assert "`max_samples`" in refusal(long, max_samples=100)
    assert "`max_samples`" in refusal("time,a,b\n0,1,1\n1,0,0\n", wide=True, max_samples=3)


ids = st.text('ab07 ,;"=$_/é\t', min_size=1, max_size=5).filter(lambda id_: id_ == id_.strip())
numbers = st.floats(-1e9, 1e9, allow_subnormal=False)
in_one_folder = settings(
    max_examples=60,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


@in_one_folder
@given(
    samples=st.dictionaries(st.tuples(ids, st.integers(-5, 50)), numbers, min_size=1),
    delimiter=st.sampled_from(",;\t|"),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_what_a_csv_writer_wrote_comes_back_exactly(rows, samples, delimiter, end, encoding):
    expected = [(id_, time, value) for (id_, time), value in samples.items()]
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=delimiter, lineterminator=end)
    writer.writerows([HEADER.split(","), *expected])
    found = rows(buffer.getvalue().encode(encoding), decimal="point")
    assert sorted(found) == sorted(expected)


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("name", ["a", "wild type on plate 1 in well 2"])
def test_spaces_in_names_and_dates_split_no_cell(rows, delimiter, name):
    lines = [f"{name},Mar {day} 2024 09:00 PM,{day}.5" for day in range(1, 29)]
    found = rows("\n".join(["track,time,value", *lines]).replace(",", delimiter))
    assert found == [(name, 86400 * (day - 1), day + 0.5) for day in range(1, 29)]


def test_joined_files_may_each_have_a_byte_order_mark(rows):
    parts = (BODY[:2], BODY[2:])
    joined = b"".join("\n".join([HEADER, *part, ""]).encode("utf-8-sig") for part in parts)
    assert rows(joined) == rows(PLAIN)
