"""Any bytes as a file of tracks with its options. The fuzzer and a quick test share this."""

import gzip
import io
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
from tables import long_rows, long_table, wide_rows

import targetstate as ts

# An input's first bytes each choose from one of these.
READING = [
    [
        {},
        {"wide": True},
        {"wide": True, "frame_interval": 1},
        {"frame_interval": 0.5},
        {"wide": True, "track": "track"},
        {"wide": True, "track": "@1", "frame_interval": 1},
        {"wide": True, "time": "@1", "columns": "@2:@4"},
        {"track": "@1", "time": "@2", "value": "@3"},
        {"track": ["track", "@4"], "fill_down": True},
        {"track": "@file", "time": ["@1", "time"]},
        {"time": "@1", "value": "*"},
        {"time": "@1", "value": "*/0"},
    ],
    [{}, {"header_line": 0}, {"header_line": 2}, {"first_line": 3}, {"last_line": 6}],
    [
        {},
        {"missing": [-1, "lost"]},
        {"decimal": "comma"},
        {"encoding": "utf-16"},
        {"delimiter": "space"},
    ],
    [{}, *({"time_format": form} for form in ("%H:%M:%S", "%d.%m.%y", "%d %b", "%Y%m%d"))],
    [{}, {"group": "@4"}, {"group": "1"}, {"target_column": "@4"}],
    [
        {},
        *({"where": rule} for rule in ("@4=1", "@1!=0", "@3>2", ["@2<=3", "@4="])),
        *({"condition": name} for name in ("@4", "@1", "1")),
        *({"transform": name} for name in ("log", "sqrt", "cbrt")),
        {"position": ["@3", "@4"], "target_point": [0, 1]},
        {"min_samples": 5},
    ],
]
ALIGNING = [
    [{}, {"every_arrival": True}, {"end_at_last": True}, {"target": 3}, {"tau_step": 2}],
    [
        {},
        {"drop_jumps": True, "drop_held": True, "drop_interpolated": True},
        {"keep_filler": True, "end_at_split": True},
    ],
]
CHOICES = len(READING) + len(ALIGNING) + 1
WORDS = [
    *',,,;\n\n\n\t "#.-:019e',
    *("NA", "time", "track", "value", "Mean", "Results", "lost", "\n\n", "-999", "-1", "1e99"),
    *("1/2/2024", "13.01.68", "3:04", "23:59:59", "1 day, ", "1 h", "PT30H", "1900-01-01 ", " PM"),
    *("1e-300", "31 Dec", "+01:00", "\xa0", "\u2212", "\0"),
]


def _workbook():
    book = openpyxl.Workbook()
    for line in long_table().splitlines():
        book.active.append([int(cell) if cell.isdigit() else cell for cell in line.split(",")])
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


WORKBOOK, SHEET = _workbook(), "xl/worksheets/sheet1.xml"


def _as_sheet(content):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        for name, member in (WORKBOOK | {SHEET: content}).items():
            archive.writestr(zipfile.ZipInfo(name), member)
    return saved.getvalue()


def seeds():
    """Inputs that are read well, for mutations to start from."""
    walk = np.random.default_rng(0).normal(-0.3, 0.3, (2, 16)).cumsum(axis=1).round(4) + 4
    forms = [range(6), [f"{20 * n // 60}:{20 * n % 60:02}:00" for n in range(6)]]
    forms += [[f"{n + 13}.01.68" for n in range(6)], [f"2024-01-01 10:0{n}" for n in range(6)]]
    texts = {
        0: [
            *map(long_table, forms),
            "Title\ntrack,time,value,k\n" + long_rows(form="{track},{time},{value},{track}"),
            "track,time,value\n" + "".join(f"{t},{n},{v}\n" for (t, n), v in np.ndenumerate(walk)),
        ],
        1: [f"time,A,B,C\n{wide_rows(times)}\n" * n for times in forms for n in (1, 2)],
        2: ["k,A,A,B\n,0,1,0\n" + wide_rows() + "Mean,1,2,3\n"],
        3: [long_table()],
        4: ["track,0,1,2\na,4,2,0\nb,3,0,\n"],
    }
    inputs = [
        bytes([layout]).ljust(CHOICES, b"\0") + text.encode()
        for layout in texts
        for text in texts[layout]
    ]
    parquet = pd.read_csv(io.StringIO(long_table())).to_parquet(compression=None)
    files = [parquet, _as_sheet(WORKBOOK[SHEET]), gzip.compress(long_table().encode(), mtime=0)]
    inputs += [bytes(CHOICES) + file for file in files]
    return [*inputs, bytes(CHOICES - 1) + b"\7" + WORKBOOK[SHEET]]


def check(data, path):
    """The input gives sorted, finite samples and an account of each, or an InputError."""
    picks, content = data[:CHOICES].ljust(CHOICES, b"\0"), data[CHOICES:]
    chosen = [sets[pick % len(sets)] for sets, pick in zip(READING + ALIGNING, picks, strict=False)]
    reading, aligning = (
        {key: value for options in part for key, value in options.items()}
        for part in (chosen[: len(READING)], chosen[len(READING) :])
    )
    path.write_bytes(_as_sheet(content) if picks[-1] % 8 == 7 else content)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            tracks = ts.read_tracks(path, **reading)
            assert np.isfinite(tracks.samples[["time", "value"]]).all(axis=None)
            aligned = ts.align(tracks, **aligning)
        except ts.InputError as error:
            assert "\n" not in str(error)
            return False
    assert np.isfinite(aligned.samples[["tau", "distance"]]).all(axis=None)
    assert len(aligned.samples) + sum(aligned.left_out.values()) == len(tracks.samples)
    return True
