"""Files that are no table that we read: what each is, and how to get a table out of it."""

import re
from pathlib import Path

from targetstate.errors import InputError

_FROM_PYTHON = "and pass read_tracks a DataFrame, or save that with to_csv"
_MATLAB = ("a MATLAB file", "In MATLAB, save the tracks with writetable or writematrix")
_NUMPY = ("a NumPy file", f"Load it with numpy.load, {_FROM_PYTHON}")
_R = ("a file of R's data", "In R, read it with load or readRDS, and save it with write.csv")
_UNPACK = "Unpack it, and name the files in it"
_EXPORT = "Export the tracks as CSV, Excel or Parquet from the program that wrote it"

# By how the file begins.
_KINDS = {
    rb"MATLAB \d\.\d MAT-file|Octave-1-[LB]": _MATLAB,
    rb"\x93NUMPY|PK\x03\x04.{26}[^\0]{1,200}?\.npy": _NUMPY,
    rb"RD[ABX][23]\n|X\n\0\0\0[\2\3]": _R,
    rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n|CDF[\1\2\5]": (
        "an HDF5 or NetCDF file",
        f"Open it with h5py, xarray or pandas.read_hdf, {_FROM_PYTHON}",
    ),
    rb"\x80[\2-\5]": ("a Python pickle", f"If you trust it, load it, {_FROM_PYTHON}"),
    rb"ARROW1\0|FEA1": ("a Feather file", f"Load it with pandas.read_feather, {_FROM_PYTHON}"),
    rb"SQLite format 3\0": ("an SQLite database", "Export its table of tracks as CSV"),
    rb"\$FL[23]@|<stata_dta>": ("a file of SPSS or Stata", _EXPORT),
    rb"\x89PNG|\xff\xd8\xff|II[*+]\0|MM\0[*+]|GIF8[79]a": (
        "an image",
        "Follow the objects with a tracker, and export its tracks as CSV",
    ),
    rb"%PDF-": ("a PDF document", _EXPORT),
    rb"\(\xb5/\xfd|7z\xbc\xaf|Rar!\x1a|\x04\x22M\x18|.{257}ustar[\0 ]": ("an archive", _UNPACK),
}
# These may be a table's title too, so they count only once the file has failed to be a table.
_TEXT_KINDS = {
    rb"(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": ("XML or HTML", _EXPORT),
    rb'(\xef\xbb\xbf)?\s*(\[\s*)*(\{\s*"|\[\s*[-\d])': (
        "JSON",
        f"Load it with pandas.read_json, {_FROM_PYTHON}",
    ),
    rb"# Created by Octave": _MATLAB,
    rb"version https://git-lfs": ("a pointer of Git LFS", "Fetch the data with git lfs pull"),
}
# Old MATLAB files have no signature.
_SUFFIXES = {".mat": _MATLAB, ".npy": _NUMPY, ".rdata": _R, ".rda": _R, ".rds": _R}
START_BYTES = 4096


def refuse_foreign(path: Path, start: bytes, *, is_no_table: bool = False) -> None:
    """`start` is how the file begins, once it is unpacked."""
    for signature, kind in (_KINDS | (_TEXT_KINDS if is_no_table else {})).items():
        if re.match(signature, start, re.DOTALL | (re.IGNORECASE if is_no_table else 0)):
            raise _refusal(path, *kind)
    if b"\0" in start and path.suffix.lower() in _SUFFIXES:
        raise _refusal(path, *_SUFFIXES[path.suffix.lower()])


def _refusal(path: Path, what: str, cure: str) -> InputError:
    return InputError(
        f"{path} is {what}, and only text, Excel, OpenDocument and Parquet are read. {cure}."
    )
