"""Randomness by address: a draw is a function of seed, input name, replication and position."""

from __future__ import annotations

import hashlib
import secrets
from typing import Any

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.taxonomy.errors import DefinitionError

Seed = int | np.integer[Any] | np.random.SeedSequence | None

TRIAL = 2**32 - 1  # the purpose of the few replications that try a model out


def resolve(seed: Seed) -> int:
    """The integer that reproduces the run."""
    if seed is None:
        return secrets.randbits(53)  # survives a JSON reader that knows only doubles
    if isinstance(seed, np.random.SeedSequence):
        if isinstance(seed.entropy, int | np.integer) and not seed.spawn_key:
            return int(seed.entropy)
        return int.from_bytes(seed.generate_state(4).astype("<u4").tobytes(), "little")
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise DefinitionError(
            f"seed must be a non-negative integer, a SeedSequence or None, not {seed!r}."
        )
    return int(seed)


class Seeds:
    """The streams of one run: the main run's are `purpose` 0, and each pilot has its own."""

    def __init__(self, seed: int, purpose: int = 0, prefix: str = "") -> None:
        self.seed, self.purpose, self._prefix = seed, purpose, prefix
        self._keys: dict[tuple[str, int], Array] = {}
        self._apart: dict[str, Seeds] = {}

    def apart(self, label: str) -> Seeds:
        """Other streams of the same run, for names that may be those of its inputs."""
        return self._apart.setdefault(label, Seeds(self.seed, self.purpose, f"\0{label}\0"))

    def generator(self, name: str, branch: int = 0) -> np.random.PCG64DXSM:
        text = (self._prefix + name).encode(errors="surrogatepass")
        digest = hashlib.blake2b(text, digest_size=16).digest()
        path = (self.purpose, branch, *np.frombuffer(digest, "<u4").tolist())
        return np.random.PCG64DXSM(np.random.SeedSequence(self.seed, spawn_key=path))

    def uniforms(self, name: str, positions: int, start: int, count: int, branch: int = 0) -> Array:
        """An array (positions, count), for the replications from `start` on."""
        from vrtkit.experiments.kernels.uniforms import fill

        if (name, branch) not in self._keys:
            state = self.generator(name, branch).state["state"]
            words = (*divmod(state["state"], 2**64), *divmod(state["inc"], 2**64))
            self._keys[name, branch] = np.array(words, dtype=np.uint64)
        out = np.empty((positions, count))
        fill(self._keys[name, branch], 0, start, out)
        return out

    def along(self, address: tuple[Any, ...], replication: int, start: int, count: int) -> Array:
        """Part of the endless sequence that an address of strings and integers names."""
        from vrtkit.experiments.kernels.uniforms import fill

        # A SeedSequence takes 20 times as long, and a stream split by entity wants many.
        text = (self._prefix + ascii((self.seed, self.purpose, *address))).encode()
        key = np.frombuffer(bytearray(hashlib.blake2b(text, digest_size=32).digest()), "<u8")
        key[3] |= np.uint64(1)
        out = np.empty((1, count))
        fill(key, replication, start, out)
        return out[0]
