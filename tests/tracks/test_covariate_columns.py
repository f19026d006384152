"""Reading a number for each track."""

import pytest

import targetstate as ts

LONG = "track,time,value,dose\na,0,3,{}\na,1,2,{}\nb,0,3,{}\nb,1,1,{}\n"


def doses(tmp_path, text, covariate="dose", **options):
    (tmp_path / "in.csv").write_text(text, encoding="utf-8")
    samples = ts.read_tracks(tmp_path / "in.csv", covariate=covariate, **options).samples
    return samples.groupby("track", observed=True)["covariate dose"].first().tolist()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (LONG.format(0.5, 0.5, 10, 10), {}),
        (LONG.format(0.5, 0.5, 10, 10), {"transform": "log"}),
        (LONG.format(0.5, 0.5, 10, 10).replace(",", ";").replace(".", ","), {}),
        (LONG.format(0.5, "", 10, ""), {"fill_down": True}),
        (LONG.format("0.5 mg", "0.5 mg", "10 mg", "10 mg"), {"covariate": "dose=* mg"}),
        (LONG.format("(a)0.5", "(a)0.5", "(a)10", "10"), {"covariate": "dose=(a)*"}),
        (LONG.format(0.5, 0.5, 10, 10) + "c,0,1,none given\n", {"where": "track!=c"}),
        ("id,dose,0,1\na,0.5,3,2\nb,10,3,1\n", {"wide": True, "track": "id"}),
        ("dose,0.5,10\ntime,a,b\n0,3,3\n1,2,1\n", {"wide": True}),
    ],
)
def test_the_forms_of_one_table(tmp_path, text, options):
    assert doses(tmp_path, text, **options) == [0.5, 10]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ((1, 1, 2, ""), r"line 5: track 'b' has no 'dose'"),
        ((1, 1, "NA", 2), r"line 4: track 'b' has no 'dose'"),
        ((1, 1.5, 2, 2), r"line 3: track 'a' changes its 'dose', from 1 to 1.5"),
        ((1, 1, "high", "high"), r"line 4, column 'dose' is 'high'.*condition"),
        (("d_1", "d_1", "d_2", "d_2"), r"line 2.*'dose=d_\*'"),
        ((1, 1, "1e999", 2), r"line 4"),
    ],
)
def test_a_bad_cell_is_named_with_its_line(tmp_path, cells, words):
    with pytest.raises(ts.InputError, match=words):
        doses(tmp_path, LONG.format(*cells))


@pytest.mark.parametrize("names", ["dos", "d*", "@file", ["dose", "dose"], [*"abcde"]])
def test_a_bad_name_is_refused(tmp_path, names):
    with pytest.raises(ts.InputError, match=r"covariate|'dos'"):
        doses(tmp_path, LONG.format(1, 1, 2, 2), names)


def test_a_covariate_keeps_apart_from_a_column_of_the_same_name(tmp_path):
    (tmp_path / "in.csv").write_text(LONG.format(7, 7, 8, 8).replace("dose", "duration"))
    tracks = ts.read_tracks(tmp_path / "in.csv", covariate="duration")
    table = ts.analyze(ts.align(tracks, target=1)).tracks
    assert table[["duration", "covariate duration"]].to_numpy().tolist() == [[1, 7], [1, 8]]
