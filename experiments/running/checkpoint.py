"""A run's state and its pilots' fits, kept on disk, and the checks that they are this run's."""

from __future__ import annotations

import os
import time
from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

import attrs
import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics import files
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.running import checkpoint_file, identity
from vrtkit.experiments.running.state import State, pack, unpack
from vrtkit.experiments.running.work import Part, Work
from vrtkit.experiments.sampling.failures import Failure, Tolerated
from vrtkit.experiments.sampling.frame import Seen
from vrtkit.experiments.sampling.layout import Chunk
from vrtkit.taxonomy.errors import StorageError

_LEAST_SECONDS, _MOST_SHARE = 1.0, 0.05  # between saves, and of the run's time that they may take
_WITNESSES = 16
_OTHER_MODEL = "experiment: the same random numbers now give other outputs"


@frozen(eq=False)
class StoredFit:
    """What one step fitted: JSON, and the arrays that it refers to by number."""

    record: dict[str, Any]
    arrays: list[Array]


class Checkpoint:
    """The file at `path`. If it exists it is read at once, and `seed` is its run's.

    `fits` has an entry for each step that has fitted itself, by the step's number. `advice` says
    how the technique was chosen, if the user did not choose it.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path, self._due = files.destination(path), 0.0
        self._noted, self._classes, self._alike = 0, "", partial(identity.alike)
        self._header: dict[str, Any] = {}
        self._fixed: dict[str, Array] = {}
        self._stored: dict[str, Array] = {}
        self.exists = self._path.exists()
        if self.exists:
            self._header, self._stored = checkpoint_file.read(self._path)
        self.seed: int | None = self._header.get("seed")
        self.advice: dict[str, Any] | None = self._header.get("advice")
        self.compounds: bool = self._header.get("compounds", False)
        self.cautious: bool = self._header.get("cautious", not self.exists)
        self.fits = {
            number: StoredFit(record, [self._stored[f"fit.{number}.{i}"] for i in range(count)])
            for number, record, count in self._header.get("fits", ())
        }

    def refusal(self, what: str) -> StorageError:
        return StorageError(
            f"The checkpoint {str(self._path)!r} is from another {what}. "
            f"{checkpoint_file.KEPT_AS_IS}"
        )

    def advise(self, advice: dict[str, Any], anew: bool) -> None:
        """Keep the advice. If the run starts `anew` by it, its first save replaces the file."""
        self.advice = advice
        if anew:
            self._header, self._fixed, self._stored, self.fits = {}, {}, {}, {}
            self._noted, self._due = 0, 0.0

    def _write(self, header: dict[str, Any], arrays: Mapping[str, Array]) -> None:
        advice = {"advice": self.advice} if self.advice else {}
        checkpoint_file.write(self._path, header | advice, {**self._fixed, **arrays})

    def begin(self, facets: Facets, classes: str, seed: int) -> None:
        """Check the experiment as it was given, before any stored fit is applied to it."""
        if self.seed not in (None, seed):
            raise self.refusal(f"seed, {self.seed}")
        how = "count" if facets.tolerant else "stop"
        if self._header and (before := self._header.get("on_failure", "stop")) != how:
            raise self.refusal(f"kind of run, with on_failure={before!r}")
        self._header |= {"on_failure": how} if facets.tolerant else {}
        self.seed, self._classes = seed, classes
        self._compare(facets, "given", "given")

    def _compare(self, facets: Facets, names: str, numbers: str) -> None:
        """Note what identifies the facets under these keys, and refuse any that were otherwise."""
        said, values = identity.names(facets, self._classes), identity.numbers(facets)
        self._alike = partial(identity.alike, within=identity.tolerance(facets))
        stored = self._header.setdefault(names, said)
        differing = [key for key, value in said.items() if stored[key] != value]
        for key, value in values.items():
            self._fixed[full := f"{numbers}.{key}"] = value
            differing += [] if self._alike(self._stored.get(full, value), value) else [key]
        if differing:
            raise self.refusal(f"experiment, with other {differing[0]}")

    def resume(self, facets: Facets, work: Work, state: State) -> State:
        """The stored state if there is one, or else the one given. The facets are now tuned."""
        self._compare(facets, "names", "design")
        stored, self._stored = self._stored, {}
        for number, fit in self.fits.items():
            self._fixed |= {f"fit.{number}.{i}": array for i, array in enumerate(fit.arrays)}
        fits = [[number, fit.record, len(fit.arrays)] for number, fit in self.fits.items()]
        self._header |= {"seed": self.seed, "compounds": self.compounds, "fits": fits}
        self._header["cautious"] = self.cautious
        if "done" in stored:
            return self._restored(work, state, stored)
        # With no chunk done yet, the model is known by its trial.
        tried = identity.trial(facets)
        if not self._alike(stored.get("trial", tried), tried):
            raise self.refusal(_OTHER_MODEL)
        if (self.fits or self.advice) and not stored:
            self._write(self._header, {"trial": tried})
        return state

    def _restored(self, work: Work, state: State, stored: Mapping[str, Array]) -> State:
        self._fixed |= {key: value for key, value in stored.items() if key.startswith("witness.")}
        count, first, spoilt = self._header.get("failures", (0, [], []))
        tolerated = Tolerated(count, [Failure(*each) for each in first], set(spoilt))
        work.crashed = frozenset(self._header.get("crashed", ()))
        # Few enough to leave most of the saving, as they have to be run again.
        early = [f"witness.{index}" for index in range(_WITNESSES) if f"witness.{index}" in stored]
        self._noted = len(early)
        for key in ("witness.widest", *early[: max(1, int(stored["done"][2]) // 4)]):
            again = identity.witness(work(unpack(stored[key])).summary)
            if not self._alike(again, stored[f"{key}.gave"]):
                raise self.refusal(_OTHER_MODEL)
        notices, used = (self._header[key] for key in ("notices", "used"))
        uses, spared = {(use, name) for use, name in used}, self._header.get("spared", 0)
        seen = Seen([Notice(*each) for each in notices], uses, tolerated, spared)
        return evolve(state.restored(stored), seen=seen)

    def note(self, state: State, part: Part, chunk: Chunk) -> None:
        """Keep what the first chunks gave, and the last to set a record: it has the rare events."""
        own, more = state.summary, part.summary
        factor = np.exp2(np.clip(more.exponent - own.exponent, -2000, 1000))
        record = (more.high * factor > own.high) | (more.low * factor < own.low)
        for key in [self._noted] * (self._noted < _WITNESSES) + ["widest"] * bool(record.any()):
            gave = identity.witness(more)
            self._fixed |= {f"witness.{key}": pack(chunk), f"witness.{key}.gave": gave}
        self._noted += 1

    def save(self, state: State, crashed: Collection[int], now: bool = False) -> None:
        started = time.monotonic()
        if state.torn or not state.groups or not (now or started >= self._due):
            return
        notices = [attrs.astuple(notice) for notice in state.seen.notices]
        header = self._header | {"notices": notices, "used": sorted(state.seen.used)}
        header |= {"spared": state.seen.spared} if state.seen.spared else {}
        if (tolerated := state.seen.tolerated).count or tolerated.spoilt:
            first = [attrs.astuple(each, recurse=False) for each in tolerated.first]
            header |= {
                "failures": [tolerated.count, first, sorted(tolerated.spoilt)],
                "crashed": sorted(crashed),
            }
        self._write(header, state.arrays())
        ended = time.monotonic()
        self._due = ended + max(_LEAST_SECONDS, (ended - started) / _MOST_SHARE)
