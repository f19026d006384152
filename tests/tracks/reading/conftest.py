import pytest

import targetstate as ts


@pytest.fixture
def write(tmp_path):
    def write(content, name="tracks.csv"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(write):
    return lambda content, **options: ts.read_tracks(write(content), **options)


@pytest.fixture
def rows(read):
    """The samples of a file with this content, as tuples."""
    return lambda content, **options: list(
        read(content, **options).samples.itertuples(index=False, name=None)
    )


@pytest.fixture
def refusal(read):
    def refusal(content, **options):
        with pytest.raises(ts.InputError) as caught:
            read(content, **options)
        return str(caught.value)

    return refusal


@pytest.fixture
def is_base():
    """Whether these are the tracks 9 7 4 2 0, 8 6 3 0 and 10 9 7 5 4 0, a `step` apart."""

    def is_base(tracks, step=1):
        aligned = ts.align(tracks)
        moments = ts.moments(aligned)
        assert aligned.counts["total"] == 3
        assert list(moments["tau"]) == pytest.approx([step * n for n in range(1, 6)])
        assert list(moments["n"]) == [3, 3, 3, 2, 1]
        assert list(moments["mean"]) == pytest.approx([3, 5, 22 / 3, 9, 10])
        return True

    return is_base
