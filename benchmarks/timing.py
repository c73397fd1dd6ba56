"""Timing that the benchmarks share. Rivals take turns, so any drift hits them alike."""

import os
import statistics
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any


def one_core() -> None:
    """Keep BLAS and OpenMP to one thread. It must come before NumPy is imported."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"


def race(rivals: Mapping[Any, Callable[[int], Any]], seeds: int = 15) -> dict[Any, float]:
    """Each rival's median seconds over the seeds, after one run to warm up."""
    return {name: seconds for name, (seconds, _) in race_for_answers(rivals, seeds).items()}


def race_for_answers(
    rivals: Mapping[Any, Callable[[int], Any]],
    seeds: int = 15,
    average: Callable[[list[float]], float] = statistics.median,
) -> dict[Any, tuple[float, list[Any]]]:
    """As `race`, with what each run returned, and by any other `average`."""
    times: dict[Any, list[float]] = {name: [] for name in rivals}
    answers: dict[Any, list[Any]] = {name: [] for name in rivals}
    for seed in range(seeds + 1):
        for name, rival in rivals.items():
            started = time.perf_counter()
            answers[name].append(rival(seed))
            times[name].append(time.perf_counter() - started)
    return {name: (average(times[name][1:]), answers[name][1:]) for name in rivals}


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print Markdown, each row as soon as it is measured."""
    print(f"\n| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
