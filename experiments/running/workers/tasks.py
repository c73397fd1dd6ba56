"""What a worker does. It unpickles the model itself, so a failure breaks no pool or scheduler."""

from __future__ import annotations

import os
import pickle
import threading
import time
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any, BinaryIO

from attrs import frozen

from vrtkit.experiments.running.work import Part, Work
from vrtkit.experiments.sampling.layout import Chunk
from vrtkit.taxonomy.errors import VRTError

LIGHT = 2**18  # the bytes of an experiment that may as well go with every task
_KEPT = 2
# Each thread has its own copy, as a model that is not vectorised need not be safe to share.
_OPENED = threading.local()


@frozen(eq=False)
class Done:
    """A part is None if the model failed. Its chunk is done again at home, to be replayed."""

    parts: list[Part | None]
    seconds: float


def end_with(parent: int) -> None:
    """Have this worker end once its parent has, which a parent that is killed cannot see to."""

    def wait() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=wait, daemon=True).start()


def here(work: Work, chunks: Sequence[Chunk], mark: BinaryIO | None = None) -> Done:
    started, parts = time.perf_counter(), list[Part | None]()
    for chunk in chunks:
        try:
            parts.append(work(chunk, mark))
        except VRTError:
            parts.append(None)
    return Done(parts, time.perf_counter() - started)


def elsewhere(
    digest: bytes,
    data: Any,
    chunks: Sequence[Chunk],
    crashed: frozenset[int] = frozenset(),
    mark: Path | None = None,
) -> Done | None:
    """None if the parcel's `data` was left out, and this worker has not had it yet."""
    opened: dict[bytes, Work] = vars(_OPENED)  # type: ignore[assignment]
    if digest not in opened:
        if data is None:
            return None
        try:
            work = Work(*pickle.loads(data))
        except Exception as error:
            raise VRTError(
                f"A worker cannot load the experiment: {error!r}. It needs vrtkit, and whatever "
                "the model imports."
            ) from None
        for old in list(opened)[: 1 - _KEPT]:
            del opened[old]
        opened[digest] = work
    opened[digest].crashed = crashed
    with mark.open("wb", buffering=0) if mark else nullcontext() as file:
        return here(opened[digest], chunks, file)
