"""A run's state on disk.

The file has a line with its name and version, a line with the SHA-256 of all that follows, a line
of JSON that lists the arrays, and then their bytes. Nothing in it is pickled.
"""

from __future__ import annotations

import hashlib
import json
import math
import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from vrtkit.experiments.basics import files
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.running import identity
from vrtkit.experiments.running.state import State, pack, unpack
from vrtkit.experiments.running.work import Part, Work
from vrtkit.experiments.sampling.layout import Chunk
from vrtkit.taxonomy.errors import StorageError

_MAGIC, VERSION = b"vrtkit checkpoint ", 1
_LEAST_SECONDS, _MOST_SHARE = 1.0, 0.05  # between saves, and of the run's time that they may take
_WITNESSES = 16
_KEPT_AS_IS = "It was left as it is; give another path, or delete it to start again."


class Checkpoint:
    """The file at `path`. If it exists it is read at once, and `seed` is its run's."""

    def __init__(self, path: str | os.PathLike[str], classes: str) -> None:
        self._classes = classes
        self._path, self._due = files.destination(path), 0.0
        self._noted = 0
        self._header: dict[str, Any] = {}
        self._fixed: dict[str, Array] = {}
        self._stored: dict[str, Array] = {}
        if self._path.exists():
            self._header, self._stored = _read(self._path)
        self.seed: int | None = self._header.get("seed")

    def _refuse(self, what: str) -> StorageError:
        return StorageError(
            f"The checkpoint {str(self._path)!r} is from another {what}. {_KEPT_AS_IS}"
        )

    def confirm(self, seed: int) -> None:
        if self.seed not in (None, seed):
            raise self._refuse(f"seed, {self.seed}")
        self.seed = seed

    def resume(self, facets: Facets, work: Work, state: State) -> State:
        """The stored state if there is one, or else the one given."""
        stored, self._stored, names = self._stored, {}, identity.names(facets, self._classes)
        self._fixed = {f"design.{k}": v for k, v in identity.numbers(facets).items()}
        if not stored:
            self._header = {"seed": self.seed, "names": names}
            return state
        differing = [key for key, value in names.items() if self._header["names"][key] != value]
        differing += [k[7:] for k, v in self._fixed.items() if not identity.alike(stored[k], v)]
        if differing:
            raise self._refuse(f"experiment, with other {differing[0]}")
        self._fixed |= {key: value for key, value in stored.items() if key.startswith("witness.")}
        # Few enough to leave most of the saving, as they have to be run again.
        early = [f"witness.{index}" for index in range(_WITNESSES) if f"witness.{index}" in stored]
        self._noted = len(early)
        for key in ("witness.widest", *early[: max(1, int(stored["done"][2]) // 4)]):
            again = identity.witness(work(unpack(stored[key])).summary)
            if not identity.alike(again, stored[f"{key}.gave"]):
                raise self._refuse("experiment: the same random numbers now give other outputs")
        return state.restored(stored)

    def note(self, state: State, part: Part, chunk: Chunk) -> None:
        """Keep what the first chunks gave, and the last to set a record: it has the rare events."""
        own, more = state.summary, part.summary
        factor = np.exp2(np.clip(more.exponent - own.exponent, -2000, 1000))
        record = (more.high * factor > own.high) | (more.low * factor < own.low)
        for key in [self._noted] * (self._noted < _WITNESSES) + ["widest"] * bool(record.any()):
            gave = identity.witness(more)
            self._fixed |= {f"witness.{key}": pack(chunk), f"witness.{key}.gave": gave}
        self._noted += 1

    def save(self, state: State, now: bool = False) -> None:
        started = time.monotonic()
        if state.torn or not state.groups or not (now or started >= self._due):
            return
        _write(self._path, self._header, self._fixed | state.arrays())
        ended = time.monotonic()
        self._due = ended + max(_LEAST_SECONDS, (ended - started) / _MOST_SHARE)


def _write(path: Path, header: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
    listed = [[name, array.dtype.str, array.shape] for name, array in arrays.items()]
    body = [json.dumps({**header, "arrays": listed}).encode() + b"\n"]
    body += [array.tobytes() for array in arrays.values()]
    digest = hashlib.sha256()
    for piece in body:
        digest.update(piece)
    files.replace(path, [_MAGIC + f"{VERSION}\n{digest.hexdigest()}\n".encode(), *body])


def _read(path: Path) -> tuple[dict[str, Any], dict[str, Array]]:
    with files.opened(path) as file:
        first, digest = file.readline(64), file.readline(65)
        version = first.removeprefix(_MAGIC).strip()
        known = first.startswith(_MAGIC) and version.isdigit()
        if known and int(version) > VERSION:
            raise StorageError(f"{str(path)!r} is from a later vrtkit; upgrade to open it.")
        body = file.read() if known and int(version) == VERSION else b""
    if not body or hashlib.sha256(body).hexdigest().encode() + b"\n" != digest:
        raise StorageError(f"{str(path)!r} is damaged, or is not a checkpoint. {_KEPT_AS_IS}")
    offset = body.index(b"\n") + 1
    header, arrays = json.loads(body[:offset]), {}
    for name, kind, shape in header.pop("arrays"):
        found = np.frombuffer(body, kind, math.prod(shape), offset).reshape(shape)
        arrays[name], offset = found.astype(found.dtype.newbyteorder("=")), offset + found.nbytes
    return header, arrays
