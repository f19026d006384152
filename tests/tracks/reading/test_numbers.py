import numpy as np
import pytest


def table(cells, delimiter="\t"):
    lines = [("track", "time", "value"), *(("a", str(n), cell) for n, cell in enumerate(cells))]
    return "\n".join(map(delimiter.join, lines))


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1.234", "5"], {}, [1.234, 5]),
        (["1,234", "0,5"], {}, [1.234, 0.5]),
        (["1,234", "1,234.5"], {}, [1234, 1234.5]),
        (["1.234", "1.234,5"], {}, [1234, 1234.5]),
        (["1,234", "2,000,000"], {}, [1234, 2e6]),
        (["1 234,5", "1\u202f234,5", "1'234"], {}, [1234.5, 1234.5, 1234]),
        (["−2", "+3", "1E3", "1,5e-3", ".5", " 4 "], {}, [-2, 3, 1000, 0.0015, 0.5, 4]),
        (["1,234"], {"decimal": "comma"}, [1.234]),
        (["1,234"], {"decimal": "point"}, [1234]),
        (["1.234"], {"decimal": "comma"}, [1234]),
        (["-999", "-999.0", "lost", "Inf", "2"], {"missing": [-999, "Lost", "inf"]}, [2]),
        (["inf", "2"], {"missing": "inf"}, [2]),
    ],
)
def test_numbers_are_read_as_meant(rows, cells, options, expected):
    assert [value for *_, value in rows(table(cells), **options)] == expected


@pytest.mark.parametrize(
    ("cells", "delimiter"),
    [
        (["5", "1,234"], "\t"),
        (["0.5", "1,234"], "\t"),
        (["0,5", "1.234"], "\t"),
        (["5", "1.234"], ";"),
    ],
)
def test_a_mark_that_could_set_off_thousands_is_not_guessed(refusal, cells, delimiter):
    message = refusal(table(cells, delimiter))
    assert "line 3" in message
    assert "decimal='comma'" in message


@pytest.mark.parametrize("cell", ["lost", "Infinity", "1e300"])
def test_a_word_among_numbers_is_refused_and_can_be_left_out(refusal, rows, cell):
    message = refusal(table(["1", cell]))
    assert f"line 3, column 'value': '{cell}'" in message
    assert f"missing='{cell}'" in message
    assert rows(table(["1", cell]), missing=cell) == [("a", 0, 1)]


@pytest.mark.parametrize("cell", ["3 mm", "<0.1", "12%", "1.2.3", "2²"])
def test_a_cell_that_holds_a_measurement_is_to_be_corrected_and_not_left_out(refusal, cell):
    message = refusal(table(["1", cell]))
    assert f"line 3, column 'value': '{cell}'" in message
    assert "plain number" in message
    assert "missing" not in message


def test_a_number_with_the_other_mark_is_refused(refusal):
    assert "'0.5' is not a number with ','" in refusal(table(["0.5"]), decimal="comma")


@pytest.mark.parametrize("decimals", [3, 6])
def test_values_that_a_spreadsheet_took_for_thousands_are_refused(refusal, decimals):
    values = np.random.default_rng(0).normal(0.05, 0.02, (8, 40)).cumsum(axis=1).round(decimals)
    cells = np.where(values < 1, values, np.rint(values * 10**decimals))
    content = "".join(f"{track};{time};{x:.9g}\n" for (track, time), x in np.ndenumerate(cells))
    assert "for marks of thousands" in refusal("track;time;value\n" + content)


def test_a_long_fraction_that_became_thousands_is_refused(refusal):
    assert "for marks of thousands" in refusal("track;time;value\na;0;9.762.445.592.896.304\n")
