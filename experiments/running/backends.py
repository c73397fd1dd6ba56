"""Back ends. Each yields the chunks' parts in order, so none of them can change a bit."""

from __future__ import annotations

import os
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from functools import partial
from itertools import islice
from typing import Any

from vrtkit.experiments import validation
from vrtkit.experiments.running.work import Part, Work
from vrtkit.experiments.sampling.layout import Chunk
from vrtkit.taxonomy.errors import DefinitionError, VRTError

Parts = Generator[Part, None, None]
Backend = Callable[[Work, Iterator[Chunk]], Parts]

_TASK_SECONDS, _MOST_CHUNKS, _ATTEMPTS = 0.05, 64, 3


def choose(workers: Any, executor: Any) -> Backend:
    if executor is None:
        count = _cores() if workers == -1 else validation.whole(workers, "workers, unless -1,")
        return serial if count == 1 else partial(_on_workers, count)
    if workers != 1:
        raise DefinitionError("Give workers= or executor=, not both: an executor has its own.")
    if hasattr(executor, "get_executor"):  # a Dask client
        threads = sum(executor.nthreads().values())
        return partial(_on_executor, executor.get_executor(pure=False), max(threads, 1))
    if not hasattr(executor, "submit"):
        raise DefinitionError(
            f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}."
        )
    return partial(_on_executor, executor, getattr(executor, "_max_workers", None) or 32)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def serial(work: Work, chunks: Iterator[Chunk]) -> Parts:
    yield from map(work, chunks)


def _attempt(work: Work, chunk: Chunk) -> Part | None:
    """None if the model fails. The chunk is then done again at home, where it can be replayed."""
    try:
        return work(chunk)
    except VRTError:
        return None


def _task(work: Work, chunks: Sequence[Chunk]) -> tuple[list[Part | None], float]:
    started = time.perf_counter()
    return [_attempt(work, chunk) for chunk in chunks], time.perf_counter() - started


def _on_workers(workers: int, work: Work, chunks: Iterator[Chunk]) -> Parts:
    if not work.sampler.vectorized:
        yield from _on_processes(workers, work, chunks)
        return
    with ThreadPoolExecutor(workers, thread_name_prefix="vrtkit") as threads:
        yield from _on_executor(threads, workers, work, chunks)


def _on_executor(executor: Executor, workers: int, work: Work, chunks: Iterator[Chunk]) -> Parts:
    """Keep two tasks for each worker under way, so memory is flat however long the run is."""
    if isinstance(executor, ThreadPoolExecutor):
        work.sampler.prepare()
    else:
        work.packed  # noqa: B018 - a pool would report its failure from a thread of its own
    waiting: deque[tuple[list[Chunk], Future[tuple[list[Part | None], float]]]] = deque()
    size, done = 1, 0
    try:
        while True:
            while len(waiting) < 2 * workers and (some := list(islice(chunks, size))):
                waiting.append((some, _guarded(partial(executor.submit, _task, work, some))))
            if not waiting:
                return
            some, future = waiting.popleft()
            parts, seconds = _guarded(future.result)
            # Tasks grow only with the run, so that the last ones leave no worker long idle.
            done += len(some)
            most = min(_TASK_SECONDS * len(some) / max(seconds, 1e-6), done / (16 * workers))
            size = int(min(max(most, 1), _MOST_CHUNKS))
            yield from (part or work(chunk) for part, chunk in zip(parts, some, strict=True))
    finally:
        for _, future in waiting:
            future.cancel()


def _guarded(call: Callable[[], Any]) -> Any:
    try:
        return call()
    except Exception as error:
        raise VRTError(
            f"The executor failed with {error!r}. Its workers need vrtkit and whatever the model "
            "imports. With checkpoint=, a run resumes from where it stopped."
        ) from error


def _on_processes(workers: int, work: Work, chunks: Iterator[Chunk]) -> Parts:
    from joblib import Parallel, delayed

    work.packed  # noqa: B018 - as above
    for attempt in range(1, _ATTEMPTS + 1):
        left = deque(chunks)
        pool = Parallel(workers, backend="loky", return_as="generator", max_nbytes=None)
        parts = pool(delayed(_attempt)(work, chunk) for chunk in list(left))
        try:
            for part in parts:
                chunk = left.popleft()
                yield part or work(chunk)
            return
        except BrokenExecutor as error:
            if attempt == _ATTEMPTS:
                raise VRTError(f"Worker processes died {attempt} times: {error}") from error
            chunks = iter(left)
        finally:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of the tasks that an early end cancels
                parts.close()
