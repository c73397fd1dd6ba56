"""The back end of worker processes, which outlives their deaths and finds what caused them."""

from __future__ import annotations

import os
import warnings
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from vrtkit.experiments.running.work import Part, Work
from vrtkit.experiments.running.workers import tasks
from vrtkit.experiments.sampling.layout import Chunk
from vrtkit.taxonomy.errors import VRTError

_ATTEMPTS = 3


def run(workers: int, work: Work, chunks: Iterator[Chunk]) -> Generator[Part, None, None]:
    left = deque(chunks)
    while left:
        # A worker died, or another run that failed shut down the pool, which all runs share.
        with suppress(RuntimeError), closing(_pool(workers, work, list(left))) as answers:
            for done in answers:
                chunk = left.popleft()
                yield done.parts[0] or work(chunk)
        for _ in range(min(2 * workers, len(left))):
            yield _watched(workers, work, left.popleft())


def _pool(
    workers: int, work: Work, chunks: Iterable[Chunk], mark: Path | None = None
) -> Generator[tasks.Done, None, None]:
    from joblib import Parallel, delayed

    # joblib writes a large array to a file once, and sends each task only its name.
    parcel = work.parcel.digest, np.frombuffer(work.parcel.data, "B")
    pool = Parallel(
        workers,
        backend="loky",
        return_as="generator",
        max_nbytes=tasks.LIGHT,
        initializer=tasks.end_with,
        initargs=(os.getpid(),),
    )
    answers = pool(delayed(tasks.elsewhere)(*parcel, [c], work.crashed, mark) for c in chunks)
    try:
        for done in answers:  # noqa: UP028 - closing it must wait for the filter below
            yield done
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the tasks that an early end cancels
            answers.close()


def _watched(workers: int, work: Work, chunk: Chunk) -> Part:
    """One chunk alone. A replication at which its worker dies twice is taken to be the cause."""
    deaths: list[bytes] = []
    with TemporaryDirectory() as folder:
        while True:
            (mark := Path(folder, "replication")).write_bytes(b"")
            try:
                (done,) = _pool(workers, work, [chunk], mark)
            except RuntimeError as error:
                if (last := mark.read_bytes()) and last in deaths:
                    work.crashed, deaths = work.crashed | {int.from_bytes(last)}, []
                elif len(deaths := [*deaths, last]) == _ATTEMPTS:
                    raise VRTError(f"Worker processes died {_ATTEMPTS} times: {error}") from error
            else:
                return done.parts[0] or work(chunk)
