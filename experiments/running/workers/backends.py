"""Back ends. Each yields the chunks' parts in order, so none of them can change a bit."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from vrtkit.experiments.basics import require
from vrtkit.experiments.running.work import Part, Work
from vrtkit.experiments.running.workers import processes, tasks
from vrtkit.experiments.sampling.layout import Chunk
from vrtkit.taxonomy.errors import DefinitionError, VRTError

T = TypeVar("T")
Parts = Generator[Part, None, None]
Backend = Callable[[Work, Iterator[Chunk]], Parts]
Task = Callable[[list[Chunk]], tasks.Done | None]

_TASK_SECONDS, _MOST_CHUNKS = 0.05, 64


def choose(workers: Any, executor: Any) -> Backend:
    if executor is None:
        count = _cores() if workers == -1 else require.whole(workers, "workers, unless -1,")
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


def _on_workers(workers: int, work: Work, chunks: Iterator[Chunk]) -> Parts:
    if not work.vectorized:
        yield from processes.run(workers, work, chunks)
        return
    with ThreadPoolExecutor(workers, thread_name_prefix="vrtkit") as threads:
        yield from _on_executor(threads, workers, work, chunks)


def _on_executor(executor: Executor, workers: int, work: Work, chunks: Iterator[Chunk]) -> Parts:
    """Keep two tasks for each worker under way, so memory is flat however long the run is."""
    full: Task
    light: Task
    if isinstance(executor, ThreadPoolExecutor):
        for sampler in work.samplers:
            sampler.prepare()
        full = light = partial(tasks.here, work)
    else:
        parcel = work.parcel
        full = partial(tasks.elsewhere, parcel.digest, parcel.data)
        light = (
            partial(tasks.elsewhere, parcel.digest, None)
            if len(parcel.data) > tasks.LIGHT
            else full
        )

    def submit(task: Task, some: list[Chunk]) -> Future[tasks.Done | None]:
        return _guarded(partial(executor.submit, task, some))

    waiting: deque[tuple[list[Chunk], Future[tasks.Done | None]]] = deque()
    size, count, lacking = 1, 0, workers  # the last is how many workers may lack the parcel
    try:
        while True:
            while len(waiting) < 2 * workers and (some := list(islice(chunks, size))):
                waiting.append((some, submit(full if lacking > 0 else light, some)))
                lacking -= 1
            if not waiting:
                return
            some, future = waiting.popleft()
            if (done := _guarded(future.result)) is None:
                waiting.appendleft((some, submit(full, some)))
                lacking = workers
                continue
            # Tasks grow only with the run, so that the last ones leave no worker long idle.
            count += len(some)
            most = min(_TASK_SECONDS * len(some) / max(done.seconds, 1e-6), count / (16 * workers))
            size = int(min(max(most, 1), _MOST_CHUNKS))
            yield from (part or work(chunk) for part, chunk in zip(done.parts, some, strict=True))
    finally:
        for _, future in waiting:
            future.cancel()


def _guarded(call: Callable[[], T]) -> T:
    try:
        return call()
    except VRTError:
        raise
    except Exception as error:
        raise VRTError(
            f"The executor failed with {error!r}. Its workers need vrtkit and whatever the model "
            "imports. With checkpoint=, a run resumes from where it stopped."
        ) from error


def has_threads(backend: Backend, work: Work) -> bool:
    """Whether it is our own pool, and does this work in threads."""
    return getattr(backend, "func", None) is _on_workers and work.vectorized
