"""Movies with a known truth and the troubles of real experiments, made without the package.

Any law goes with any troubles. `false_claims` holds an analysis against the truth.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import targetstate as ts

FRAME, SUBSTEPS, RADIUS = 0.1, 8, 1.5


@dataclass(frozen=True)
class Experiment:
    """`force_by` and `noise_by` give each track's factor at a time. `camera` changes the movie."""

    force: Callable
    noise: Callable
    start: tuple
    regime: str
    direction: str
    tracks: int = 250
    frames: int = 80
    dimensions: int = 1
    force_by: Callable = lambda time: 1.0
    noise_by: Callable = lambda time: 1.0
    switching: str = ""
    drifts: float = 0.0
    factors: tuple = (1.0,)
    stage: float = 0.0
    hurst: float = 0.5
    camera: tuple = ()
    differ: frozenset = frozenset()


LAWS = {
    "free": Experiment(lambda L: 0 * L, lambda L: 0.5 + 0 * L, (1.5, 3.5), "noise", "none"),
    "weak": Experiment(
        lambda L: -0.25 + 0 * L, lambda L: 0.7 + 0 * L, (1.5, 3.5), "noise", "towards"
    ),
    "steady": Experiment(
        lambda L: -0.7 + 0 * L, lambda L: 0.08 + 0 * L, (4, 4.4), "force", "towards", 150
    ),
    "decay": Experiment(
        lambda L: -0.3 - 0.25 * L, lambda L: 0.04 * (1 + L), (4, 6), "force", "towards", 150
    ),
}


def with_error(size):
    """`size` gives the error from a generator, the times and the number of tracks."""

    def camera(L, random, step):
        time = FRAME * np.arange(len(L))[:, None]
        error = step * size(random, time, L.shape[1]) * random.standard_normal(L.shape)
        return np.where(L > 0, L + error, L)

    return camera


def keeping(share):
    return lambda L, random, step: L[:, (L <= 0).any(axis=0) | (random.random(L.shape[1]) < share)]


def coming_close(L, random, step):
    return L[:, (L < 0.8).any(axis=0)]


def stuck(L, random, step):
    count = L.shape[1] // 4
    jitter = 0.3 * step * random.standard_normal((len(L), count))
    return np.hstack([L, random.uniform(1, 4, count) + jitter])


def swapping(L, random, step):
    L = L.copy()
    for pair in random.permutation(L.shape[1])[:20].reshape(-1, 2):
        frame = random.integers(2, 25)
        L[frame:, pair] = L[frame:, pair[::-1]] if (L[frame, pair] > 0).all() else L[frame:, pair]
    return L


def linking(L, random, step):
    """A long step ends a track, and begins another."""
    change = np.diff(L, axis=0, prepend=L[:1])
    piece = np.cumsum(np.abs(change) > 2.2 * step + np.abs(np.nanmean(change)), axis=0)
    pieces = np.hstack([np.where(piece == k, L, np.nan) for k in range(piece.max() + 1)])
    return pieces[:, np.isfinite(pieces).any(axis=0)]


def filmed_by(camera, **changes):
    return lambda base: replace(base, camera=(*base.camera, camera), **changes)


def changed(**changes):
    return lambda base: replace(base, **changes)


TROUBLES = {
    "force grows": changed(force_by=lambda time: 0.6 + 0.13 * time),
    "noise fades": changed(noise_by=lambda time: 1.4 / (1 + 0.15 * time)),
    "force switches": changed(switching="force"),
    "noise switches": changed(switching="noise"),
    "own drifts": changed(drifts=0.35, regime="", direction="", differ=frozenset({"force"})),
    "two speeds": changed(factors=(0.65, 1.35), differ=frozenset({"force"})),
    "in a plane": changed(dimensions=2),
    "in space": changed(dimensions=3),
    "stage wanders": changed(stage=0.15),
    "steps turn back": changed(hurst=0.38),
    "steps persist": changed(hurst=0.65),
    "bleaching": filmed_by(with_error(lambda random, time, count: 0.2 + 0.12 * time)),
    "dim spots": filmed_by(with_error(lambda random, time, count: random.uniform(0.1, 0.9, count))),
    "few survivors": filmed_by(keeping(0.15), tracks=500, frames=50),
    "came close": filmed_by(coming_close, tracks=700, frames=45),
    "stuck": filmed_by(stuck),
    "swapped": filmed_by(swapping),
    "link radius": filmed_by(linking),
}


def experiment(law, *troubles):
    found = LAWS[law]
    for name in troubles:
        found = TROUBLES[name](found)
    return found


def _kicks(random, shape, hurst):
    """Fractional Gaussian noise along the first axis, with a variance of SUBSTEPS over a frame."""
    white = random.standard_normal((2 * shape[0], *shape[1:]))
    frequency = np.fft.rfftfreq(len(white)).clip(min=1 / len(white)).reshape(-1, 1, 1)
    kicks = np.fft.irfft(np.fft.rfft(white, axis=0) * frequency ** (0.5 - hurst), axis=0)[
        : shape[0]
    ]
    if hurst == 0.5:
        return kicks
    return kicks * SUBSTEPS**0.5 / kicks.reshape(-1, SUBSTEPS, *shape[1:]).sum(axis=1).std()


def _places(design, random):
    """By frame, track and axis. The first axis of a line is the distance plus the radius."""
    count, dt = design.tracks, FRAME / SUBSTEPS
    place = random.standard_normal((count, design.dimensions))
    place = np.abs(place) if design.dimensions == 1 else place
    place *= (RADIUS + random.uniform(*design.start, (count, 1))) / _length(place)
    kicks = _kicks(random, (design.frames * SUBSTEPS, *place.shape), design.hurst)
    kicks += design.stage**0.5 * random.standard_normal((len(kicks), 1, design.dimensions))
    drift, is_high = random.normal(0, design.drifts, (count, 1)), random.random((count, 1)) < 0.5
    own, places = random.choice(design.factors, (count, 1)), [place]
    for index, kick in enumerate(kicks):
        is_high ^= random.random((count, 1)) < dt / 1.5
        switch = {design.switching: np.where(is_high, 1.6, 0.4)}
        L, time = np.maximum(_length(place) - RADIUS, 0), index * dt
        force = own * design.force(L) * design.force_by(time) * switch.get("force", 1) + drift
        noise = design.noise(L) * design.noise_by(time) * switch.get("noise", 1)
        place = place + force * dt * place / _length(place) + np.sqrt(noise * dt) * kick
        places += [place] if (index + 1) % SUBSTEPS == 0 else []
    return np.array(places)


def _length(place):
    return np.linalg.norm(place, axis=-1, keepdims=True)


def _until_arrival(L):
    arrived = np.cumsum(L <= 0, axis=0)
    return np.where(arrived - (L <= 0) > 0, np.nan, L)


def tracks_of(design, seed):
    """The movie as a table, and the keywords that read it."""
    random = np.random.default_rng(seed)
    places = _places(design, random)
    L = _until_arrival(_length(places)[..., 0] - RADIUS)
    step = float(np.sqrt(FRAME * np.nanmedian(design.noise(L))))
    for camera in design.camera:
        L = _until_arrival(camera(L, random, step))
    track, frame = np.nonzero(np.isfinite(L.T))
    table = pd.DataFrame({"track": track, "time": frame * FRAME})
    if design.dimensions == 1:
        return table.assign(value=L[frame, track] + RADIUS), {}
    assert not design.camera
    axes = dict(zip("xyz", places[frame, track].T, strict=False))
    return table.assign(**axes), {"position": list(axes), "target_point": [0] * len(axes)}


def analysed(design, seed, **options):
    table, how = tracks_of(design, seed)
    return ts.analyze(ts.align(ts.read_tracks(table, **how), target=RADIUS), **options)


def false_claims(design, analysis):
    """A band is false if the truth is over 3.5 standard errors away at half of the distances."""
    found, false = analysis.dynamics, []
    if design.regime and {analysis.regime, found.regime} - {design.regime, "undetermined"}:
        false.append("regime")
    allowed = {design.direction, "undetermined", "none" if design.regime == "noise" else ""}
    if design.direction and found.direction not in allowed:
        false.append("direction")
    L, time = found.table["distance"], found.median_time or FRAME * design.frames / 3
    truths = {
        "force": design.force(L) * design.force_by(time),
        "noise": design.noise(L) * design.noise_by(time) * (1 + design.stage),
    }
    # These have no one noise.
    if design.hurst != 0.5 or (design.switching == "force" and design.direction != "none"):
        del truths["noise"]
    for name, truth in truths.items():
        value, low, high = (found.table[name + end] for end in ("", "_low", "_high"))
        is_off = np.abs(value - truth) > 3.5 * (high - low) / 3.92 + 0.02 * np.abs(truth)
        if is_off.sum() > np.isfinite(value).sum() / 2:
            false.append(f"band of the {name}")
        changes = getattr(design, f"{name}_by")
        if found.time[name].detected and (changes(0) == changes(1) or not truth.any()):
            false.append(f"{name} changes")
    differing = {name for name, spread in found.spread.items() if spread.detected}
    return false + [f"{name} differs" for name in sorted(differing - design.differ)]


def is_answered(design, analysis):
    found = analysis.dynamics
    is_named = (found.regime, found.direction) == (design.regime, design.direction)
    return is_named and bool(np.isfinite(found.table["noise"]).any())
