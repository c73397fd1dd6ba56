"""Rank-1 lattices: the construction of a generating vector, and the points that it gives."""

from __future__ import annotations

from functools import cache

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.uniforms.generating_vector import VECTOR
from vrtkit.experiments.uniforms.point_sets import Block, Extensible

_FEWEST_BITS, _MOST_BITS = 4, 20
_GOLDEN = 0x9E3779B97F4A7C15


@frozen
class Lattice(Extensible):
    """Point i is frac(φ(i)·z + Δ), where φ mirrors i's bits and Δ is uniform, under any `tent`.

    So the first 2ᵐ points are a shifted lattice for every m, and doubling refines it.
    """

    name = "lattice"

    tent: bool = True

    def fill(self, block: Block, out: Array) -> None:
        from vrtkit.experiments.kernels.points import lattice

        vector = _vector(1 << int(block.dimensions.max()).bit_length())
        lattice(vector[block.dimensions], self.tent, block.first, block.edges, block.keys, out)


@cache
def _vector(dimensions: int) -> Array:
    """Past the bits and dimensions that were constructed, it is as good as a random one."""
    mixed = np.arange(1, dimensions + 1, dtype=np.uint64)
    for _ in range(3):
        mixed *= np.uint64(_GOLDEN)
        mixed ^= mixed >> np.uint64(29)
    found, known = mixed.astype(np.uint32) | 1, np.array(VECTOR[:dimensions], dtype=np.uint32)
    found[: len(known)] = found[: len(known)] >> _MOST_BITS << _MOST_BITS | known
    return found


def construct(dimensions: int, bits: int = _MOST_BITS) -> list[int]:
    """A vector that is good for every power of 2 of points up to 2**bits, component by component.

    Each component adds the least to the worst-case error in a weighted Korobov space, at the size
    where it is furthest from the best (Cools, Kuo and Nuyens, 2006). The odd numbers modulo 2ᵐ are
    ±5ᵃ, so the errors of all the candidates are one circular correlation for each m.
    """
    powers = np.ones(1, dtype=np.int64)
    while len(powers) < 2 ** (bits - 2):
        powers = np.append(powers, powers * pow(5, len(powers), 2**bits) % 2**bits)
    # Level m has the points that the lattice gains at that size, up to their mirror images.
    counts = [1, 1, *[2] * (bits - 1)]
    kernels = [_kernel(powers[: 2 ** max(m - 2, 0)] % 2**m / 2**m) for m in range(bits + 1)]
    products, vector = [np.ones(len(each)) for each in kernels], []
    for index in range(dimensions):
        added, worst = np.zeros(1), np.zeros(1)
        for m, (kernel, product) in enumerate(zip(kernels, products, strict=True)):
            spectrum = np.fft.rfft(kernel) * np.fft.rfft(product).conj()
            own = np.fft.irfft(spectrum, len(kernel)) if m > 2 else kernel * product
            added = np.resize(added, len(kernel)) + counts[m] * own
            if m >= _FEWEST_BITS:
                worst = np.maximum(np.resize(worst, len(kernel)), added / added.min())
        # The first that is all but the best, so that rounding does not choose among equals.
        chosen = int(np.argmax(worst <= 1.001 * worst.min())) if index else 0
        for kernel, product in zip(kernels, products, strict=True):
            product *= 1 + _weight(index) * np.roll(kernel, -chosen)
        vector.append(int(powers[chosen]))
    return vector


def _kernel(x: Array) -> Array:
    return 2 * np.pi**2 * (x * x - x + 1 / 6)


def _weight(index: int) -> float:
    return 0.05 / (1 + index / 8) ** 1.5
