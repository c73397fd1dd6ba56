"""What one step's pilot runs returned, so that its `tune` can be called again without them."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from attrs import Factory, define

from vrtkit.experiments.fits.encoding import Encoding, Unstorable
from vrtkit.experiments.running.pilots import Pilots

T = TypeVar("T")
MOST_BYTES = 2**28  # past this, the rest of its pilots are run again


@define(eq=False)
class Log:
    """For each pilot run by its number, the replications that it spent and what it returned."""

    encoding: Encoding
    entries: dict[str, Any] = Factory(dict)
    _bytes: int = 0

    def recall(self, pilots: Pilots, run: Callable[[], T]) -> T:
        key, before, arrays = str(pilots.runs), pilots.spent, self.encoding.arrays
        if key in self.entries:
            spent, found = self.entries[key]
            pilots.runs, pilots.spent = pilots.runs + 1, before + spent
            return self.encoding.decode(found)
        returned, held = run(), len(arrays)
        if self._bytes < MOST_BYTES:
            with suppress(Unstorable):
                self.entries[key] = pilots.spent - before, self.encoding.encode(returned)
            self._bytes += sum(array.nbytes for array in arrays[held:])
        return returned
