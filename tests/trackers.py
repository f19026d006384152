"""The three tracks of `tables.BASE` as each tracker exports them, half a second apart.

A track's value is its distance from the edge of a target of radius 2 at (100, 80).
"""

from itertools import zip_longest

import openpyxl
import pandas as pd
from tables import BASE

DIRECTIONS = {"0": (0.6, 0.8), "1": (-0.8, 0.6), "2": (0.28, -0.96)}


def places(track):
    across, up = DIRECTIONS[track]
    radii = [2 + value if value else 1.5 for value in BASE[track]]
    return [(round(100 + radius * across, 3), round(80 + radius * up, 3)) for radius in radii]


SPOTS = [(track, frame, *xy) for track in BASE for frame, xy in enumerate(places(track))]


def lines(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def trackmate(more_spots=()):
    spots = [*SPOTS, ("", 1, 3.5, 7.25), *more_spots]
    return (
        "LABEL,ID,TRACK_ID,QUALITY,POSITION_X,POSITION_Y,POSITION_T,FRAME\n"
        + "Label,Spot ID,Track ID,Quality,X,Y,T,Frame\n" * 2
        + ",,,(quality),(micron),(micron),(sec),\n"
        + lines(
            (f"ID{n}", n, track, 7.5, x, y, frame / 2, frame)
            for n, (track, frame, x, y) in enumerate(reversed(spots))
        )
    )


def imaris():
    return (
        " \nPosition\n ==================== \n"
        "Position X,Position Y,Position Z,Unit,Category,Collection,Time,TrackID,ID,\n"
    ) + lines(
        (x, y, 10, "µm", "Spot", "Position", frame + 1, 10**9 + int(track), n, "")
        for n, (track, frame, x, y) in enumerate(sorted(SPOTS, key=lambda spot: spot[1]))
    )


def deeplabcut(tracks=tuple(BASE)):
    """Where an animal has gone, the network still guesses a place, with a low likelihood."""
    columns = [
        ("DLC_resnet50_fishMay4shuffle1_900", f"fish{track}", part, axis)
        for track in tracks
        for part in ("head", "tail")
        for axis in ("x", "y", "likelihood")
    ]
    frames = zip_longest(*map(places, tracks))
    rows = [
        [cell for xy in frame for cell in (*((*xy, 0.99) if xy else (5, 5, 0.02)), 1, 2, 0.95)]
        for frame in frames
    ]
    levels = ["scorer", "individuals", "bodyparts", "coords"]
    table = pd.DataFrame(rows, columns=pd.MultiIndex.from_tuples(columns, names=levels))
    return (table if len(tracks) > 1 else table.droplevel("individuals", axis=1)).to_csv()


def sleap(tracks, name="track_{}"):
    return "track,frame_idx,instance.score,nose.x,nose.y,nose.score\n" + lines(
        (name.format(track), frame, 0.9, x, y, 0.8)
        for track, frame, x, y in SPOTS
        if track in tracks
    )


def cellprofiler():
    labels = {"0": ("A01", 1, 1), "1": ("A01", 2, 1), "2": ("B01", 1, 7)}
    return "ImageNumber,ObjectNumber,Metadata_Well,AreaShape_Area,TrackObjects_Label_50\n" + lines(
        (first + frame, label, well, 200 - value, label)
        for track, (well, label, first) in labels.items()
        for frame, value in enumerate(BASE[track])
    )


def trackpy():
    """After filter_stubs, the frame is both the index and a column."""
    table = pd.DataFrame(SPOTS, columns=["particle", "frame", "x", "y"]).assign(mass=312.5)
    table = table[["y", "x", "mass", "frame", "particle"]].sort_values("frame")
    return table.set_index("frame", drop=False)


def ethovision(path):
    book = openpyxl.Workbook()
    book.active.title = "Hardware-Arena 1"
    book.active.append(["Trial time", "Device"])
    for track in BASE:
        sheet = book.create_sheet(f"Track-Arena {track}-Subject 1")
        for row in (
            ["Number of header lines:", "6"],
            ["Trial name", "Trial     1"],
            ["Start time", "04/05/2025 09:30:00.250"],
            [],
            ["Trial time", "Recording time", "X center", "Y center", "Velocity"],
            ["s", "s", "cm", "cm", "cm/s"],
            [2.5, 0, "-", "-", "-"],
            *([3 + n / 2, 0.5 + n / 2, *xy, "-"] for n, xy in enumerate(places(track))),
        ):
            sheet.append(row)
    book.save(path)


def plate_reader():
    """Wells that double each hour up to 0.4, and whose first reads are blanked to 0 or less."""
    wells = [
        [-0.001, 0.05, 0.1, 0.2, 0.4, 0.8, "OVRFLW"],
        [0.002, 0.0, 0.025, 0.05, 0.1, 0.2, 0.4],
        [0.013, 0.025, 0.05, 0.1, 0.2, 0.4, 0.8],
    ]
    rows = [(f"{hour}:00:00", 37.0, *reads) for hour, reads in enumerate(zip(*wells, strict=True))]
    title = "Plate Type\t96 WELL PLATE\n\nBlank 600\n\nTime\tT° 600\tA1\tA2\tA3\n"
    return (title + lines(rows, "\t")).replace("\n", "\r\n").encode("cp1252")


def write_all(folder):
    """Under the names that the manual's commands use."""
    texts = {
        "spots.csv": trackmate(),
        "cells_Position.csv": imaris(),
        "fish.csv": deeplabcut(),
        "one.analysis.csv": sleap("01"),
        "two.analysis.csv": sleap("2"),
        "Cells.csv": cellprofiler(),
        "linked.csv": trackpy().to_csv(),
    }
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    (folder / "plate.txt").write_bytes(plate_reader())
    ethovision(folder / "trial.xlsx")
