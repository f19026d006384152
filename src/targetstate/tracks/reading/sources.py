"""From what the user named to tables with a header. A file's content decides its kind."""

from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path

import pandas as pd

from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.paths import expanded, files_in
from targetstate.tracks.reading.header import Header
from targetstate.tracks.reading.header_search import find_header
from targetstate.tracks.reading.options import FOLDER, ReadOptions
from targetstate.tracks.reading.table import Table
from targetstate.tracks.reading.text import TextTable
from targetstate.tracks.reading.typed_tables import DataFrameTable, ParquetTable
from targetstate.tracks.reading.workbooks import read_sheets
from targetstate.wording import listed, printable, quoted

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# How to get a table out of a file that is none, by the end of its name.
_OTHER_FORMATS = {
    ".mat": "In MATLAB, save the tracks with writetable or writematrix",
    ".npy .npz": "Load the array with numpy.load, and save it with numpy.savetxt",
    ".rdata .rda .rds": "In R, read it with load or readRDS, and save it with write.csv",
    ".h5 .hdf5 .nc .slp .ims": "Export the tracks as CSV from the tracker. If it is HDF5 that "
    "pandas wrote, load it with pandas.read_hdf, and save it with to_csv",
    ".pkl .pickle": "If you trust it, load it with pandas.read_pickle, and save it with to_csv",
    ".feather .arrow": "Load it with pandas.read_feather, and save it with to_csv",
    ".json": "Load the JSON with pandas.read_json, and save it with to_csv",
    ".jsonl .ndjson": "Load it with pandas.read_json and lines=True, and save it with to_csv",
    ".xml .html .htm": "Export the tracks as CSV from the program that wrote the XML. In "
    "TrackMate, that is the table of spots. If a spreadsheet opens the file, save it from there",
    ".tif .tiff .png .jpg .avi .mp4": "Follow the objects in the images with a tracker, and export "
    "its tracks as CSV",
    ".zip .tar .tgz .7z .rar": "Unpack the archive, and name the files in it",
}


def open_tables(source: object, options: ReadOptions, notes: list[str]) -> Iterator[Header]:
    """`notes` gets what was passed over in a folder."""
    if isinstance(source, pd.DataFrame):
        if FOLDER in (*options.group, *options.condition):
            raise InputError(f"A DataFrame lies in no {FOLDER}. Name one of its columns.")
        yield find_header(DataFrameTable(source, options), options)
        return
    paths = _paths(source, notes)
    names_differ = len({path.name for path in paths}) == len(paths)
    # day1/wt and day2/wt are one folder by name. Only if all have the same does the path count.
    folders = {path.parent.resolve() for path in paths}
    is_by_path = len(folders) > 1 == len({folder.name for folder in folders})
    for path, is_in_folder in paths.items():
        label = printable(path.name if names_differ else path.as_posix())
        try:
            headers = _in_file(path, label, options)
        except InputError as error:
            if not is_in_folder:
                raise
            cure = "If that file holds no tracks, move it out of the folder, or name the others."
            raise InputError(f"{error} {cure}") from None
        folder = path.parent.as_posix() if is_by_path else path.parent.resolve().name
        for header in headers:
            header.table.folder = printable(folder)
            if len(paths) > 1:
                header.table.file = label
            yield header


def _in_file(path: Path, label: str, options: ReadOptions) -> list[Header]:
    try:
        with path.open("rb") as stream:
            start = stream.read(4)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    try:
        if start in _WORKBOOKS:
            return _in_workbook(path, read_sheets(path, label, options), options)
        if options.sheet:
            raise InputError(
                f"{path} is not a workbook, and has no sheets. Leave out {option('sheet')}."
            )
        kind = ParquetTable if start == b"PAR1" else TextTable
        return [find_header(kind(path, label, options), options)]
    except InputError:
        # Instruments often save a web page under the name of a workbook.
        suffix = ".xml" if start.lstrip(b"\xef\xbb\xbf \r\n")[:1] == b"<" else path.suffix.lower()
        for suffixes, cure in _OTHER_FORMATS.items():
            if suffix in suffixes.split():
                raise InputError(
                    f"{path} is no table in text, Excel, OpenDocument or Parquet. {cure}."
                ) from None
        raise


def _paths(source: object, notes: list[str]) -> dict[Path, bool]:
    """Each file, and whether it was found in a folder."""
    is_many = isinstance(source, Iterable) and not isinstance(source, str | bytes)
    given = list(source) if is_many and not hasattr(source, "read") else [source]  # type: ignore[call-overload]
    if not given:
        raise InputError("The list of files is empty.")
    named: list[tuple[Path, bool]] = []
    for item in given:
        if not isinstance(item, str | PathLike):
            raise InputError(
                f"read_tracks takes a path, a list of paths or one DataFrame, not a "
                f"{type(item).__name__}."
            )
        files, passed_over = files_in(path) if (path := expanded(item)).is_dir() else ([path], [])
        named += [(file, file != path) for file in files]
        notes += passed_over
    seen: set[Path] = set()
    for path, _ in named:
        if not path.exists():
            raise InputError(f"{path} does not exist.")
        if not path.is_file():
            raise InputError(f"{path} is a pipe or a device. Save its content to a file first.")
        if path.resolve() in seen:
            raise InputError(f"{path} is given twice, which would count its tracks twice.")
        seen.add(path.resolve())
    return dict(named)


def _in_workbook(path: Path, sheets: dict[str, Table], options: ReadOptions) -> list[Header]:
    if not sheets:
        raise InputError(f"{path} is empty.")
    if options.sheet or len(sheets) == 1:
        return [find_header(sheet, options) for sheet in sheets.values()]
    fitting = {}
    for name, sheet in sheets.items():
        try:
            fitting[name] = find_header(sheet, options)
        except InputError:
            continue
    if len(fitting) != 1:
        raise InputError(
            f"{path} has several sheets, and {len(fitting) or 'none'} of them fit the options. "
            f"Choose with {option('sheet')}: {listed(list(sheets))}. A * stands for several."
        )
    [(name, header)] = fitting.items()
    header.table.note(f"{path}: only the sheet {quoted(name)} has the columns, and it was read.")
    return [header]
