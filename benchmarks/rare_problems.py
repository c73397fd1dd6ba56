"""Rare events, each with its exact probability. No answer comes from our runs.

An answer is a closed form or a figure from `rare_references.py`. "RP" numbers are those of TNO's
black-box reliability challenge. Structures fail where their margin is below zero.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, stats

import vrtkit as vr


@dataclass(frozen=True)
class Case:
    name: str
    inputs: dict[str, Any]
    model: Callable[..., Any]
    event: Any
    exact: float

    @property
    def size(self) -> int | None:
        """The number of scalar inputs, or None if the model draws from streams."""
        inputs = self.inputs.values()
        if any(isinstance(each, vr.Stream) for each in inputs):
            return None
        return sum(int(np.prod(each.shape)) if isinstance(each, vr.Input) else 1 for each in inputs)

    def experiment(self, plan: Any, model: Callable[..., Any] | None = None) -> vr.Experiment:
        return vr.Experiment(self.inputs, model or self.model, plan, {"p": self.event})


def above(level):
    return vr.Probability("y", above=level)


def normals(size):
    return {"x": vr.Input(stats.norm(), size=size)}


def lognormal(mean, deviation):
    variance = np.log1p((deviation / mean) ** 2)
    return stats.lognorm(np.sqrt(variance), scale=mean * np.exp(-variance / 2))


def gumbel(mean, deviation):
    scale = deviation * np.sqrt(6) / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def any_of(count, probability):
    """The chance of at least one among independent events."""
    return float(-np.expm1(count * np.log1p(-probability)))


FAILS = vr.Probability("y", below=0)
PLANE = {"x1": stats.norm(), "x2": stats.norm()}


def total(x):
    return x.sum(axis=1)


def largest(x):
    return x.max(axis=1)


def squares(x):
    return np.einsum("ij,ij->i", x, x)


def paraboloid(x):
    return 0.1 * squares(x[:, 1:]) - 4.5 - x[:, 0]


def disc(x1, x2):
    return (x1 - 3) ** 2 + (x2 - 3) ** 2 - 0.01


def pass_or_fail(x):
    return x.sum(axis=1) > 4.5 * np.sqrt(5)


def four_branches(x1, x2):
    curved = 3 + 0.1 * (x1 - x2) ** 2 - np.abs(x1 + x2) / np.sqrt(2)
    return np.minimum(curved, 7 / np.sqrt(2) - np.abs(x1 - x2))


def margin(resistance, load):
    return resistance - load


def axial_beam(strength, force):
    """In MPa and N, on a round bar of radius 10 mm."""
    return strength - force / (100 * np.pi)


def oscillator(mass, c1, c2, reach, force, duration):
    """An undamped mass on two springs, hit by a rectangular pulse. They yield at `reach`."""
    frequency = np.sqrt((c1 + c2) / mass)
    return 3 * reach - np.abs(2 * force / (c1 + c2) * np.sin(frequency * duration / 2))


OSCILLATOR = {
    "mass": stats.norm(1, 0.05),
    "c1": stats.norm(1, 0.1),
    "c2": stats.norm(0.1, 0.01),
    "reach": stats.norm(0.5, 0.05),
    "force": stats.norm(0.6, 0.1),
    "duration": stats.norm(1, 0.2),
}


def frame(m1, m2, m3, m4, wind, weight):
    """One plastic mechanism of a portal frame, with hinge moments in kNm and loads in kN."""
    return m1 + 2 * m2 + 2 * m3 + m4 - 5 * wind - 5 * weight


FRAME = {
    **{name: lognormal(120, 12) for name in ("m1", "m2", "m3", "m4")},
    "wind": lognormal(50, 10),
    "weight": lognormal(40, 8),
}


def shaft(strength, diameter, force, span, torque):
    """In MPa, mm and N."""
    return strength - 32 / (np.pi * diameter**3) * np.hypot(force * span / 4, torque)


SHAFT = {
    "strength": stats.uniform(70, 10),
    "diameter": stats.norm(39, 0.1),
    "force": gumbel(1500, 350),
    "span": stats.norm(400, 0.1),
    "torque": stats.norm(250_000, 35_000),
}


def rp25(x1, x2):
    return np.maximum(x1**2 - 8 * x2 + 16, -16 * x1 + x2 + 32)


def rp28(x1, x2):
    return x1 * x2 - 146.14


def rp31(x1, x2):
    return 2 - x2 + 256 * x1**4


def rp35(x1, x2):
    return np.minimum(2 - x2 + np.exp(-0.1 * x1**2) + (0.2 * x1) ** 4, 4.5 - x1 * x2)


def rp38(x1, x2, x3, x4, x5, x6, x7):
    upper = x4**2 - 4 * x5 * x6 * x7**2 + x4 * (x6 + 4 * x5 + 2 * x6 * x7)
    lower = x4 * x5 * (x4 + x6 + 2 * x6 * x7)
    return 15.59e4 - x1 * x2**3 / (2 * x3**3) * upper / lower


RP38 = {
    f"x{number}": stats.norm(mean, mean / 10)
    for number, mean in enumerate((350, 50.8, 3.81, 173, 9.38, 33.1, 0.036), 1)
}


def rp89(x1, x2):
    return np.minimum(8 - x1**2 - x2, 6 - x1 / 5 - x2)


def rp110(x1, x2):
    """The branch that falls faster at first is by far the less likely to fail."""
    first = np.where(x1 <= 3.5, 0.85 - 0.1 * x1, 4 - x1)
    return np.minimum(first, np.where(x2 <= 2, 2.3 - x2, 0.5 - 0.1 * x2))


def rp111(x1, x2):
    return 12.5 - np.abs(x1 * x2)


def rastrigin(x1, x2):
    return 10 - x1**2 - x2**2 + 5 * (np.cos(2 * np.pi * x1) + np.cos(2 * np.pi * x2))


def walk(step):
    return step.cumsum(axis=1).max(axis=1)


def responses(steps=200, interval=0.05, frequency=2 * np.pi, damping=0.02):
    """Row k maps white noise to the displacement after k + 1 steps, from rest.

    The unit is the standard deviation of the last displacement.
    """
    times = interval * np.arange(1, steps + 1)
    pulse = np.exp(-damping * frequency * times)
    pulse *= np.sin(frequency * np.sqrt(1 - damping**2) * times)
    return np.tril(linalg.toeplitz(pulse / np.linalg.norm(pulse)))


RESPONSES = responses()


def first_passage(x):
    return np.abs(x @ RESPONSES.T).max(axis=1)


def longest_wait(gap, service):
    """Of the 50 customers who follow one that found the queue empty."""
    net = (service - gap).cumsum(axis=1)
    return (net - np.minimum(np.minimum.accumulate(net, axis=1), 0)).max(axis=1)


CASES = [
    Case("20 squares", normals(20), squares, above(stats.chi2.isf(1e-6, 20)), 1e-6),
    Case("largest of 50", normals(50), largest, above(4.5), any_of(50, stats.norm.sf(4.5))),
    Case("paraboloid in 100", normals(100), paraboloid, FAILS, 3.7694361e-4),
    Case("small disc", PLANE, disc, FAILS, stats.ncx2.cdf(0.01, 2, 18)),
    Case("pass or fail", normals(5), pass_or_fail, above(0.5), stats.norm.sf(4.5)),
    Case(
        "largest of 10 Pareto",
        {"x": vr.Input(stats.pareto(1.5), size=10)},
        largest,
        above(1e5),
        any_of(10, 1e5**-1.5),
    ),
    Case("four branches", PLANE, four_branches, FAILS, 2.2227951e-3),
    Case(
        "R − S",
        {"resistance": lognormal(380, 26), "load": gumbel(100, 12)},
        margin,
        FAILS,
        1.4891887e-12,
    ),
    Case(
        "axial beam",
        {"strength": lognormal(300, 30), "force": stats.norm(75_000, 5000)},
        axial_beam,
        FAILS,
        2.9198195e-2,
    ),
    Case("nonlinear oscillator", OSCILLATOR, oscillator, FAILS, 9.130978e-6),
    Case("RP8 frame", FRAME, frame, FAILS, 7.897933e-4),
    Case("RP14 shaft", SHAFT, shaft, FAILS, 7.728529e-4),
    Case("RP25 parallel", PLANE, rp25, FAILS, 4.1485663e-5),
    Case(
        "RP28 product",
        {"x1": stats.norm(78_064, 11_710), "x2": stats.norm(0.0104, 0.00156)},
        rp28,
        FAILS,
        1.4532947e-7,
    ),
    Case("RP31 quartic", PLANE, rp31, FAILS, 3.2266812e-3),
    Case("RP35 three regions", PLANE, rp35, FAILS, 3.4789463e-3),
    Case("RP38 seven inputs", RP38, rp38, FAILS, 8.0505e-3),
    Case(
        "RP54 20 exponentials",
        {"x": vr.Input(stats.expon(), size=20)},
        total,
        vr.Probability("y", below=8.951),
        stats.gamma.cdf(8.951, 20),
    ),
    Case("RP89 parabola and line", PLANE, rp89, FAILS, 5.4712805e-3),
    Case(
        "RP110 false lead",
        PLANE,
        rp110,
        FAILS,
        stats.norm.sf(4) + stats.norm.cdf(4) * stats.norm.sf(5),
    ),
    Case("RP111 four corners", PLANE, rp111, FAILS, 8.035086e-7),
    Case("modified Rastrigin", PLANE, rastrigin, FAILS, 7.2979338e-2),
    Case("plane in 1,000", normals(1000), total, above(6 * np.sqrt(1000)), stats.norm.sf(6)),
    Case(
        "100 lognormals",
        {"x": vr.Input(lognormal(1, 0.2), size=100)},
        total,
        above(106),
        1.7348796e-3,
    ),
    Case(
        "random walk", {"step": vr.Input(stats.norm(-0.5), size=100)}, walk, above(12), 3.4429191e-6
    ),
    Case("first passage", normals(200), first_passage, above(5), 9.655e-6),
    Case(
        "Lindley queue",
        {
            "gap": vr.Input(stats.expon(scale=2), size=50),
            "service": vr.Input(stats.expon(), size=50),
        },
        longest_wait,
        above(30),
        9.260659e-7,
    ),
]

FULL = 30


def embedded_walk(coin):
    """The most customers in a busy period of an M/M/1 queue at load 0.5, up to FULL."""
    present = highest = 1
    while 0 < present < FULL:
        present += 1 if coin.sample() < 1 / 3 else -1
        highest = max(highest, present)
    return highest


def clocked_queue(arrival, service):
    """As `embedded_walk`, from the times of events."""
    present = highest = 1
    comes, leaves = arrival.sample(), service.sample()
    while 0 < present < FULL:
        clock = min(comes, leaves)
        if comes < leaves:
            present += 1
            highest = max(highest, present)
            comes = clock + arrival.sample()
        else:
            present -= 1
            if present:
                leaves = clock + service.sample()
    return highest


MM1 = [
    Case(name, inputs, model, above(FULL - 0.5), 1 / (2**FULL - 1))
    for name, inputs, model in [
        ("M/M/1, embedded walk", {"coin": vr.Stream(stats.uniform())}, embedded_walk),
        (
            "M/M/1, clock",
            {"arrival": vr.Stream(stats.expon(scale=2)), "service": vr.Stream(stats.expon())},
            clocked_queue,
        ),
    ]
]
