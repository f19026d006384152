import numpy as np
import pytest
from tables import long_rows, wide_rows

SKIPPING = [0, 1, 3, 4, 5, 7]
CLOCKS = {
    "frames": SKIPPING,
    "seconds": [round(0.2 * n + 0.001 * (n % 2), 3) for n in SKIPPING],
    "clock times": [f"10:00:0{n}" for n in SKIPPING],
    "months": [f"2024-0{n + 1}-01" for n in SKIPPING],
}


def about_frames(tracks):
    return [
        text for text in tracks.warnings if "successive frames" in text or "as frames do" in text
    ]


@pytest.mark.parametrize("name", ["frame_idx", "Bild", "n", "", "time"])
@pytest.mark.parametrize("clock", CLOCKS)
def test_an_unused_column_that_skips_frames_is_warned_of(read, name, clock):
    long = read(f"track,{name},value\n" + long_rows(CLOCKS[clock]), frame_interval=1)
    wide = f"{name},A,B,C\n" + wide_rows(CLOCKS[clock])
    for tracks in (long, read(wide, wide=True, columns="A:C", frame_interval=1)):
        [warning] = about_frames(tracks)
        assert "skips frames" in warning
        assert "first on line 4" in warning
        assert f"time='{name}'" in warning or "time='@" in warning


def test_a_skip_far_down_is_found(read):
    rows = "".join(f"a,{n + (n > 2000)},{n % 7}\n" for n in range(3000))
    [warning] = about_frames(read("track,k,value\n" + rows, frame_interval=1))
    assert "in 1 place, first on line 2003" in warning


def test_rows_out_of_order_are_warned_of(read):
    rows = "".join(reversed(long_rows().splitlines(keepends=True)))
    [warning] = about_frames(read("track,k,value\n" + rows, frame_interval=1))
    assert "goes back" in warning


def test_a_frame_column_is_no_track_of_a_wide_table(read):
    [warning] = about_frames(read("k,A,B,C\n" + wide_rows(SKIPPING), wide=True, frame_interval=1))
    assert "'k' counted among the samples" in warning
    assert "skips" in warning


def test_a_header_that_skips_frames_is_warned_of(read):
    tracks = read("id,t0,t1,t3\na,4,2,0\n", wide=True, track="id", frame_interval=1)
    assert "first at 't3'" in about_frames(tracks)[0]


@pytest.mark.parametrize("by_frame", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_other_columns_raise_no_alarm(read, by_frame, seed):
    rng = np.random.default_rng(seed)
    rows = []
    for track in range(6):
        x, cases, size = 50, 0, 10.0
        for frame in range(rng.integers(4, 15)):
            x, cases, size = x + rng.integers(-2, 3), cases + rng.poisson(1), size * 1.1
            rows.append((frame, track, x, cases, round(size, 2), track % 2, rng.normal()))
    rows = sorted(rows) if by_frame else rows
    body = "".join(f"{n},{','.join(map(str, row))}\n" for n, row in enumerate(rows))
    tracks = read("spot,frame,track,x,cases,size,dish,value\n" + body, frame_interval=1)
    assert not about_frames(tracks)


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_cure_for_a_column_of_times_does_not_scale_them_twice(read, clock):
    [warning] = about_frames(read("track,k,value\n" + long_rows(CLOCKS[clock]), frame_interval=2))
    assert ("leave out `frame_interval`" in warning) == (clock in ("seconds", "months"))


def test_the_names_of_images_count_frames_too(read):
    rows = long_rows([f"run2_t{n:04}.TIF" for n in SKIPPING])
    assert "skips" in about_frames(read("track,image,value\n" + rows, frame_interval=1))[0]
