"""Movies of many kinds of process, and the ways in which a tracker spoils them.

A movie is an array of tracks by frames, with NaN after a track's end. No code of the package makes
one.
"""

import numpy as np
import pandas as pd

FRAMES = 60


def diffusion(rng, tracks, force, noise, start=(3, 5), frame=0.2, spread=0.0):
    value, factor = rng.uniform(*start, tracks), rng.lognormal(0, spread, tracks)
    movie = [value]
    for _ in range(FRAMES):
        for _ in range(10):
            away = np.maximum(value, 1e-9)
            kick = np.sqrt(noise(away) * frame / 10) * rng.normal(size=tracks)
            moved = np.maximum(value + factor * force(away) * frame / 10 + kick, 0)
            value = np.where(value > 0, moved, 0)
        movie.append(value)
    return np.transpose(movie)


def walk(start, steps):
    movie = np.cumsum(np.column_stack([start, steps]), axis=1)
    return np.where(np.minimum.accumulate(movie, axis=1) > 0, movie, 0)


def pulled(rng, tracks, **how):
    return diffusion(rng, tracks, lambda L: -1 / L, lambda L: 0.2, **how)


def births_and_deaths(rng, tracks, start, birth, death):
    movie = [rng.integers(*start, tracks)]
    for _ in range(FRAMES):
        movie.append(rng.binomial(movie[-1], 1 - death) + rng.poisson(birth * movie[-1]))
    return np.transpose(movie).astype(float)


def with_rest(rng, tracks, when):
    steps = rng.normal(-0.1, 0.2, (tracks, FRAMES))
    first = rng.integers(*when, tracks)[:, None]
    steps[(np.arange(FRAMES) >= first) & (np.arange(FRAMES) < first + 10)] = 0
    return walk(rng.uniform(3, 5, tracks), steps)


def stop_and_go(rng, tracks):
    moves = np.cumsum(rng.random((tracks, FRAMES)) < 0.12, axis=1) % 2 == 0
    return walk(np.full(tracks, 8.0), rng.normal(-0.25, 0.3, (tracks, FRAMES)) * moves)


def on_pixels(rng, tracks):
    x, y = np.rint(rng.normal(-0.2, 0.7, (2, tracks, FRAMES)).cumsum(axis=2) + 10)
    return 0.325 * np.hypot(x, y)


def bursts(rng, tracks):
    sizes = rng.poisson(30, (tracks, FRAMES)) * (rng.random((tracks, FRAMES)) < 0.3)
    return walk(rng.integers(200, 400, tracks), -sizes).astype(float)


def surviving_share(rng, tracks):
    movie = births_and_deaths(rng, tracks, (20, 200), 0, 0.06)
    return movie / movie[:, :1]


def stalled(rng, tracks):
    deaths = rng.poisson(rng.uniform(20, 40, (tracks, 1)) * 0.8 ** np.arange(FRAMES))
    return walk(rng.integers(100, 200, tracks), -deaths).astype(float)


def collapse(rng, tracks, power):
    left = rng.uniform(20, 50, (tracks, 1)) - np.arange(FRAMES)
    return rng.lognormal(0, 0.5, (tracks, 1)) * np.maximum(left, 0) ** power


def below_detection(rng, tracks):
    movie = walk(rng.uniform(40, 60, tracks), rng.normal(-1, 0.3, (tracks, FRAMES)))
    return np.where(movie > 15, movie, 0)


def growth_curves(rng, tracks):
    """Optical densities in a plate reader, below a target of 0.5, to three decimals."""
    delay = rng.uniform(15, 40, (tracks, 1))
    density = rng.uniform(0.3, 1.2, (tracks, 1)) / (1 + np.exp(0.3 * (delay - np.arange(FRAMES))))
    return (0.5 - density + rng.normal(0, 0.001, density.shape)).round(3)


def recovering(rng, tracks):
    """A battery's capacity fades smoothly, and now and then recovers at a stroke."""
    steps = rng.normal(-0.01, 0.003, (tracks, FRAMES))
    return walk(rng.uniform(0.3, 0.4, tracks), steps + 0.04 * (rng.random(steps.shape) < 0.05))


def run_and_tumble(rng, tracks):
    direction = (-1.0) ** np.cumsum(rng.random((tracks, 7 * FRAMES)) < 0.03, axis=1)
    steps = direction.reshape(tracks, FRAMES, 7).mean(axis=2) * rng.uniform(0.1, 0.3, (tracks, 1))
    return walk(rng.uniform(2, 4, tracks), steps)


def outbreaks(rng, tracks):
    movie = [rng.integers(1, 30, tracks)]
    for _ in range(FRAMES):
        growth = rng.lognormal(0, 0.8, tracks) / (1 + movie[-1] / 300)
        movie.append(rng.poisson(growth * movie[-1]))
    return np.transpose(movie).astype(float)


def blow_up(rng, tracks):
    """A crack grows without bound in a finite time, and the last sample overshoots widely."""
    left = rng.uniform(20, 50, (tracks, 1)) - np.arange(FRAMES)
    return np.where(left > 0, 1 - 2 / np.abs(left) * rng.lognormal(0, 0.02, left.shape), np.nan)


def calipers(rng, tracks):
    """A tumour's volume below 1000, from a length and a width that are read to half a unit."""
    length = 4 * np.exp(rng.normal(0.07, 0.01, (tracks, 1)) * np.arange(25))
    length, width = (np.rint(2 * rng.normal(size, 0.3)) / 2 for size in (length, 0.8 * length))
    return 1000 - length * width**2 / 2


def running_in(rng, tracks):
    """What is left of a tool, whose first step wears ten times as much as the later ones."""
    steps = rng.gamma(2, 0.0035, (tracks, FRAMES)) + 0.08 * (np.arange(FRAMES) == 0)
    return walk(np.full(tracks, 0.3), -steps).round(3)


def decay(rng, tracks):
    return 1e4 * np.exp(rng.normal(-0.15, 0.03, (tracks, FRAMES)).cumsum(axis=1))


def with_gaps(rng, movie):
    return np.where(_gaps(rng, movie, 0.08, 4), np.nan, movie)


def with_steps(rng, tracks, steps):
    return walk(rng.uniform(3, 5, tracks), steps((tracks, FRAMES)))


HONEST = {
    "force": pulled,
    "force, wide spread": lambda rng, n: pulled(rng, n, spread=1),
    "force, coarse frames": lambda rng, n: pulled(rng, n, frame=3),
    "force, one decimal": lambda rng, n: pulled(rng, n).round(1),
    "force, two decimals": lambda rng, n: pulled(rng, n).round(2),
    "force, a ceiling": lambda rng, n: np.minimum(pulled(rng, n), 4.095),
    "free diffusion": lambda rng, n: diffusion(rng, n, lambda L: 0, lambda L: 2),
    "noise as L": lambda rng, n: diffusion(rng, n, lambda L: -0.3 * L, lambda L: L),
    "noise as 1/L": lambda rng, n: diffusion(rng, n, lambda L: -0.5, lambda L: 1 / (L + 0.1)),
    "heavy tails": lambda rng, n: walk(np.full(n, 20), rng.laplace(-0.5, 1, (n, FRAMES))),
    "small counts": lambda rng, n: births_and_deaths(rng, n, (2, 9), 0.05, 0.1),
    "large counts": lambda rng, n: births_and_deaths(rng, n, (200, 900), 0.3, 0.5),
    "logarithms of deaths": lambda rng, n: np.log1p(births_and_deaths(rng, n, (9, 60), 0, 0.05)),
    "counts over their first": surviving_share,
    "counts that stall": stalled,
    "counts in bursts": bursts,
    "distances on pixels": on_pixels,
    "a rest at the start": lambda rng, n: with_rest(rng, n, (0, 1)),
    "a rest on the way": lambda rng, n: with_rest(rng, n, (3, 15)),
    "stop and go, one decimal": lambda rng, n: stop_and_go(rng, n).round(1),
    "straight lines": lambda rng, n: collapse(rng, n, 1),
    "smooth, three decimals": lambda rng, n: collapse(rng, n, 0.7).round(3),
    "a sudden collapse": lambda rng, n: collapse(rng, n, 0.25),
    "a limit of detection": below_detection,
    "stop and go": stop_and_go,
    "brief rests": lambda rng, n: with_steps(
        rng, n, lambda size: rng.normal(-0.2, 0.2, size) * (rng.random(size) < 0.7)
    ),
    "steps of one": lambda rng, n: walk(np.full(n, 6.0), rng.choice([-1, 1], (n, FRAMES))),
    "very heavy tails": lambda rng, n: with_steps(
        rng, n, lambda size: 0.1 * rng.standard_t(2, size)
    ),
    "mostly error": lambda rng, n: collapse(rng, n, 1) + rng.normal(0, 4, (n, FRAMES)),
    "whole numbers": lambda rng, n: np.rint(40 * pulled(rng, n)),
    "growth curves": growth_curves,
    "recoveries": recovering,
    "run and tumble": run_and_tumble,
    "outbreaks": outbreaks,
    "a blow-up": blow_up,
    "calipers": calipers,
    "running in": running_in,
    "a smooth decay": decay,
    "a decay, with skipped frames": lambda rng, n: with_gaps(rng, decay(rng, n)),
    "force, with skipped frames": lambda rng, n: with_gaps(rng, pulled(rng, n)),
    "wear in gamma steps, three decimals": lambda rng, n: with_steps(
        rng, n, lambda size: -rng.gamma(0.3, 0.3, size)
    ).round(3),
    "a decay over many powers of ten": lambda rng, n: rng.poisson(
        1e7 * np.exp(-rng.normal(0.5, 0.05, (n, 1)) * np.arange(FRAMES))
    ).astype(float),
}


def _lost(rng, movie, share=0.05):
    """Some tracks, each from a frame on at which it is still far out."""
    lost = np.zeros(movie.shape, bool)
    for track in rng.choice(len(movie), max(1, int(share * len(movie))), replace=False):
        lost[track, min(rng.integers(2, 8), np.argmax(movie[track] < 2) or FRAMES) :] = True
    return lost


def _late(rng, movie):
    lost = _lost(rng, movie)
    return ~lost & lost[:, -1:]


def _gaps(rng, movie, share, length):
    begins = rng.random(movie.shape) < share
    begins[:, 0] = False
    gaps = np.logical_or.reduce([np.roll(begins, n, axis=1) for n in range(length)])
    gaps[:, 0] = gaps[:, -1] = False
    return gaps & (np.roll(movie, -1, axis=1) > 0)


def _held(movie, absent):
    return pd.DataFrame(np.where(absent, np.nan, movie)).ffill(axis=1).to_numpy()


def _interpolated(movie, absent):
    return pd.DataFrame(np.where(absent, np.nan, movie)).interpolate(axis=1).to_numpy()


def _padded(code):
    return lambda movie, absent: np.where(absent, code, movie)


def _far_gaps(rng, movie):
    return (
        _gaps(rng, movie, 0.05, 1)
        & (np.roll(movie, -1, axis=1) > 2.5)
        & (np.roll(movie, 1, axis=1) > 2.5)
    )


def _mislinked(movie, absent):
    """Another object, 2 to 6 away and in turn on either side, so that some are past the target."""
    order = np.cumsum(absent).reshape(movie.shape)
    return np.where(absent, movie + (-1) ** order * (2 + 4 * (order * 0.618 % 1)), movie)


def _once(rng, movie):
    absent = np.zeros(movie.shape, bool)
    absent[movie[:, 4].argmax(), 3] = True
    return absent


# Where the object is absent, what the tracker writes there, and the option that mends it.
SPOILT = {
    "lost, then 0": (_lost, _padded(0), "drop_jumps"),
    "half lost, then 0": (lambda rng, m: _lost(rng, m, 0.5), _padded(0), "drop_jumps"),
    "0 until found": (_late, _padded(0), "drop_jumps"),
    "0 in gaps": (_far_gaps, _padded(0), "drop_jumps"),
    "lost, then -1": (_lost, _padded(-1), "drop_jumps"),
    "-999 in gaps": (_far_gaps, _padded(-999), "drop_jumps"),
    "65535 in gaps": (_far_gaps, _padded(65535), "drop_jumps"),
    "one sample of 1e8": (_once, _padded(1e8), "drop_jumps"),
    "one sample past the target": (_once, _padded(-0.123), "drop_jumps"),
    "mislinked spots": (_far_gaps, _mislinked, "drop_jumps"),
    "15% held": (lambda rng, m: _gaps(rng, m, 0.15, 1), _held, "drop_held"),
    "3% held": (lambda rng, m: _gaps(rng, m, 0.03, 1), _held, "drop_held"),
    "held for 8 frames": (lambda rng, m: _gaps(rng, m, 0.02, 8), _held, "drop_held"),
    "lost, then held": (_lost, _held, "drop_held"),
    "interpolated": (lambda rng, m: _gaps(rng, m, 0.05, 3), _interpolated, "drop_interpolated"),
}


def table(movie):
    track, frame = np.nonzero(~np.isnan(movie))
    return pd.DataFrame({"track": track, "time": frame, "value": movie[track, frame]})
