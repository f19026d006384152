import pytest

LAB = "Well,Cell ID,Frame,Area,Area\nA,1,0,5,50\nA,1,1,4,40\n"
NAMES = {"track": "cell_id", "time": "frame"}


def test_a_missing_column_lists_those_found(refusal):
    message = refusal("Title\n" + LAB, **NAMES, value="Size")
    assert "no column 'Size'" in message
    assert "on line 2 are 'Well', 'Cell ID', 'Frame', 'Area', 'Area'" in message
    assert "`value`" in message


def test_the_columns_are_listed_when_no_name_fits(refusal):
    assert "on line 2 are 'Well', 'Cell ID'" in refusal("Title\n" + LAB)


def test_columns_of_one_name_are_told_apart_by_position(refusal, rows):
    assert "value='@4' or value='@5'" in refusal(LAB, **NAMES, value="Area")
    assert rows(LAB, **NAMES, value="@5") == [("1", 0, 50), ("1", 1, 40)]


def test_the_name_as_written_wins_over_another_case(rows):
    assert rows("track,T,t,value\n1,300,0,2\n", time="t") == [("1", 0, 2)]


def test_a_name_may_come_from_any_header_row(rows):
    content = "TRACK_ID,POSITION_T,AREA\nTrack,T,Size\n,(sec),(um^2)\n3,0.5,2\n"
    assert rows(content, track="Track", time="T", value="Size") == [("3", 0.5, 2)]


@pytest.mark.parametrize("preamble", ["", "# run 3 of 4\n@ xaxis 1\n"])
def test_a_table_without_a_header_needs_saying_so(refusal, rows, preamble):
    body, names = "1 0 2.5\n1 1 0\n", {"track": "@1", "time": "@2", "value": "@3"}
    assert "header_line=0" in refusal(body, **names)
    assert rows(preamble + body, **names, header_line=0) == [("1", 0, 2.5), ("1", 1, 0)]


def test_a_first_row_of_numbers_may_be_labels_or_samples(refusal, rows):
    content, wide = "1,2\n5,6\n", {"wide": True, "frame_interval": 1}
    assert "`header_line`" in refusal(content, **wide)
    assert rows(content, **wide, header_line=1) == [("1", 0, 5), ("2", 0, 6)]
    assert len(rows(content, **wide, header_line=0)) == 4


def test_a_first_row_of_missing_cells_is_not_a_header(read):
    assert read("track,time,value\na,NA,NA\na,1,2\n").left_out["no_value"] == 1


def test_text_in_the_first_row_of_data_is_not_a_header(refusal):
    assert "line 2, column 'value'" in refusal("track,time,value\na,0,lost\na,1,2\n")
