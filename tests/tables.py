"""Three small tracks as the text of a table. The fixture `is_base` knows them."""

from itertools import zip_longest

BASE = {"0": [9, 7, 4, 2, 0], "1": [8, 6, 3, 0], "2": [10, 9, 7, 5, 4, 0]}


def long_rows(times=range(6), form="{track},{time},{value}"):
    return "".join(
        form.format(track=track, time=time, value=value) + "\n"
        for track, values in BASE.items()
        for time, value in zip(times, values, strict=False)
    )


def long_table(times=range(6)):
    return "track,time,value\n" + long_rows(times)


def wide_rows(times=range(6), form="{time},{values}"):
    rows = zip_longest(*BASE.values(), fillvalue="")
    return "".join(
        form.format(time=time, values=",".join(map(str, row))) + "\n"
        for time, row in zip(times, rows, strict=True)
    )
