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
