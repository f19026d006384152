"""Short pulses in t against closed forms, and the bounds that find them."""

import re

import numpy as np
import pytest
from scipy import stats

import targetstate as ts
from targetstate.model.parsing import FUNCTIONS
from targetstate.simulation.evaluated.bounds import bound
from targetstate.simulation.evaluated.program import FIRST_PARAMETER, evaluate, program_of

Z_LIMIT = 4.5
# Each has the area 1, at the time c and over about the width w.
PULSES = {
    "bell": "exp(-((t - c) / w)^2) / (w * sqrt(pi))",
    "box": "(tanh(100 * (t - c) / w) - tanh(100 * (t - c - w) / w)) / (2 * w)",
    "triangle": "max(0, 1 - abs(t - c) / w) / w",
    "lorentzian": "w / (pi * (w^2 + (t - c)^2))",
}
TIMES = {
    "early": {"c": 0.37, "w": 1e-7},
    "middle": {"c": 50, "w": 2e-4},
    "late": {"c": 3e5, "w": 0.01},
}


def paths_of(force, noise, parameters, count, start=1, inertia=0, **keys):
    law = ts.Diffusion(force=force, noise=noise, parameters=parameters, **keys)
    options = {"tau_max": 1, "tau_points": 1, "seed": 1, "inertia": inertia}
    return ts.simulate(law, start=start, trajectories=count, **options).paths


def z_of_arrivals(paths, time, chance):
    return abs(np.mean(paths["lifetime"] < time) - chance) / np.sqrt(
        chance * (1 - chance) / len(paths)
    )


@pytest.mark.parametrize("time", TIMES)
@pytest.mark.parametrize("shape", PULSES)
def test_a_pulse_of_force_moves_paths_by_its_area(shape, time):
    paths = paths_of(f"-0.1 / c - 0.6 * {PULSES[shape]}", "1e-4 / c", TIMES[time], 200)
    lifetimes = paths["lifetime"] / TIMES[time]["c"]
    true, other = (abs(lifetimes.mean() - 10 * (1 - x)) / lifetimes.sem() for x in (0.6, 0.61))
    assert true < Z_LIMIT < other


@pytest.mark.parametrize("time", TIMES)
@pytest.mark.parametrize("shape", PULSES)
def test_a_pulse_of_noise_adds_its_area_to_the_variance(shape, time):
    paths = paths_of(0, f"0.1 / c + {PULSES[shape]}", TIMES[time], 1000)
    after = 2 * TIMES[time]["c"]
    true, other = (z_of_arrivals(paths, after, stats.levy.cdf(0.2 + area)) for area in (1, 0.5))
    assert true < Z_LIMIT < other


def test_each_path_meets_the_pulse_that_it_drew():
    drawn = {"c": ts.Uniform(20, 70), "w": ts.LogNormal(1e-5, 0.5)}
    paths = paths_of(f"-0.004 - 0.6 * {PULSES['bell']}", 0, drawn, 50)
    assert paths["lifetime"].to_numpy() == pytest.approx(100, rel=1e-4)


@pytest.mark.parametrize("inertia", [0, 0.1])
@pytest.mark.parametrize("shape", ["bell", "box"])
def test_a_pulse_acts_at_the_distance_that_a_path_has_meanwhile(shape, inertia):
    force = f"-0.01 - 2 * L * {PULSES[shape]}"
    paths = paths_of(force, 1e-14, {"c": 5, "w": 1e-7}, 1, inertia=inertia)
    assert paths["lifetime"][0] == pytest.approx(5 + 95 * np.exp(-2), rel=1e-3)


def test_a_pulse_of_deaths_takes_its_share_of_counts():
    deaths = f"L * (0.01 + 2 * {PULSES['bell']})"
    paths = paths_of(f"-{deaths}", deaths, TIMES["early"], 1000, start=5, counts=True, duration=10)
    true, other = (z_of_arrivals(paths, 10, (1 - np.exp(-0.1 - area)) ** 5) for area in (2, 1.5))
    assert true < Z_LIMIT < other


def test_every_pulse_of_a_periodic_law_counts():
    # There is one at each whole t, and half of one at the start.
    paths = paths_of("-0.001 - 100 * exp(-(sin(pi * t) / 1e-4)^2)", 0, {}, 1)
    assert paths["lifetime"][0] == pytest.approx(1000 - 1505 / np.sqrt(np.pi), rel=1e-4)


def test_a_switch_without_bounds_is_passed():
    paths = paths_of("-0.2 - 0.1 * (t - 1.1) / abs(t - 1.1)", 0, {}, 1)
    assert paths["lifetime"][0] == pytest.approx(1.1 + 0.89 / 0.3, rel=1e-4)


@pytest.mark.parametrize("term", ["1e14 * exp(-((t - 5.1) / 1e-15)^2)", "1e-6 / (t - 5.1)^2"])
def test_what_the_clock_cannot_resolve_is_refused(term):
    with pytest.raises(ts.InputError, match=r"t = 5\.1 .*Widen"):
        paths_of(f"-0.01 + {term}", 0.001, {}, 1)


FORMS = [f"{name}(x, y)" if name in ("min", "max") else f"{name}(x)" for name in FUNCTIONS]
FORMS += ["-x", "x + y", "x - y", "x * y", "x * x", "x / y", "x^y", "2^x", "0.5^x"]
FORMS += [f"x^{exponent}" for exponent in (-3, -2, -1, -0.5, 0.5, 1.5, 2, 3, 4)]


@pytest.mark.parametrize("form", FORMS)
def test_bounds_hold_every_value_and_close_in_on_it(form):
    text = re.sub(r"\bx\b", "(a + b * t)", form).replace("y", "(c + d * t)")
    names = "abcd"
    law = ts.Diffusion(
        force=f"L * ({text})", noise="a + b + c + d", parameters=dict.fromkeys(names, 1), duration=1
    )
    code, registers = program_of(law, names)
    generator = np.random.default_rng(1)
    for scale in np.repeat([0.3, 1, 5], 30):
        registers[FIRST_PARAMETER : FIRST_PARAMETER + 4] = generator.normal(0, scale, 4)
        values = np.array([evaluate(code, registers, 2.0, t)[0] for t in np.linspace(0, 1, 30)])
        low, high = bound(code, registers, 0.0)[0]
        values = values[np.isfinite(values)]
        rounding = 1e-12 * np.abs(values)
        assert np.all((low <= values + rounding) & (values - rounding <= high))
        if np.isfinite(last := evaluate(code, registers, 2.0, 1.0)[0]):
            assert bound(code, registers, 1 - 1e-12)[0] == pytest.approx((last, last), rel=1e-6)
