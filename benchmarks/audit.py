"""The composition audit: does every accepted composition's 95% interval cover the exact answer?

For each model it runs every technique, every ordered pair, and random triples and quadruples, and
then every technique under a vr.Precision plan. It prints Markdown tables, and exits with 1 if the
bar is missed: no more than 7.5% of a composition's runs may miss without warning, and the coverage
of the runs that do not warn must average 94 to 96%.
"""

import argparse
import json
import os
import random
import sys
import zlib
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass
from functools import cache, partial, reduce
from itertools import product
from multiprocessing import get_context
from operator import rshift
from pathlib import Path

from audit_subjects import SUBJECTS, Subject

import vrtkit as vr
from vrtkit.experiments.estimation.estimate import flattened
from vrtkit.transforms.auditing import MOST_SILENT, by_element, misses, repeat

PLAN = 2000
PRECISION = vr.Precision(rel_tol=0.03, max_replications=50_000)
AVERAGE = (0.94, 0.96)


@dataclass(frozen=True)
class Case:
    model: str
    names: tuple[str, ...]
    precise: bool = False

    def __str__(self) -> str:
        return " >> ".join(self.names) or "crude"


@dataclass
class Tally:
    """One statistic of one composition. A `silent` run misses the answer and does not warn."""

    runs: int = 0
    covered: int = 0
    warned: int = 0
    silent: int = 0


@cache
def subject(model: str, precise: bool) -> Subject:
    return SUBJECTS[model](PRECISION if precise else PLAN)


def build(case: Case) -> vr.Experiment:
    found = subject(case.model, case.precise)
    known = found.techniques | found.variants
    return reduce(rshift, [known[name] for name in case.names], vr.identity())(found.crude)


def cases(model: str, longer: int) -> list[Case]:
    found, chance = subject(model, False), random.Random(model)
    every = [*found.techniques, *found.variants]
    longer = min(longer, len(every)) * (len(every) >= 4)
    chosen = [(), *product(every), *product(found.techniques, repeat=2)]
    chosen += [tuple(chance.sample(every, size)) for size in (3, 4) for _ in range(longer)]
    precise = [(), *product(found.techniques)]
    precise += [tuple(chance.sample(every, size)) for size in (2, 3) for _ in range(longer // 4)]
    return [Case(model, names) for names in chosen] + [Case(model, n, True) for n in precise]


def measure(case: Case, seeds: int, first: int = 0) -> dict[str, Tally]:
    """Each case has seeds of its own, so that the cases' errors are independent."""
    experiment, exact = build(case), by_element(subject(case.model, case.precise).exact)
    start = (zlib.crc32(repr(case).encode()) << 32) + first
    results = repeat(experiment, range(start, start + seeds))
    counts = {name: misses(results, name, exact[name]) for name in flattened(results[0])}
    return {name: Tally(seeds, seeds - missed, *rest) for name, (missed, *rest) in counts.items()}


def classify(wanted: list[Case]) -> tuple[dict[Case, Case], dict[Case, str]]:
    """For each accepted case, the first that makes an equal experiment; for the rest, why not.

    Most pairs commute, and an experiment that is equal in all six facets gives the same runs.
    """
    firsts, same, refused = defaultdict(list), {}, {}
    for case in wanted:
        try:
            experiment = build(case)
        except vr.CompositionError as error:
            refused[case] = str(error)
            continue
        seen = firsts[case.model, case.precise, frozenset(case.names)]
        same[case] = next((other for other, made in seen if made == experiment), case)
        seen.append((same[case], experiment))
    return same, refused


def group(case: Case) -> str:
    if case.precise:
        return "to a precision"
    return ["alone", "alone", "pairs", "triples", "quadruples"][len(case.names)]


def trusted_coverage(tallies: list[Tally]) -> float:
    return 1 - sum(t.silent for t in tallies) / max(sum(t.runs - t.warned for t in tallies), 1)


def summary(found: dict[Case, dict[str, Tally]], refused: dict[Case, str]) -> list[str]:
    lines = [
        "| model | compositions | accepted | refused | coverage | runs that warn "
        "| coverage of the others | most silent misses |",
        "|---|---|--:|--:|--:|--:|--:|--:|",
    ]
    for key in dict.fromkeys((case.model, group(case)) for case in found):
        own = [case for case in found if (case.model, group(case)) == key]
        tallies = [tally for case in own for tally in found[case].values()]
        cells = [
            *key,
            len(own),
            sum((case.model, group(case)) == key for case in refused),
            f"{sum(t.covered for t in tallies) / sum(t.runs for t in tallies):.1%}",
            f"{sum(t.warned for t in tallies) / sum(t.runs for t in tallies):.1%}",
            f"{trusted_coverage(tallies):.1%}",
            f"{max(t.silent / t.runs for t in tallies):.1%}",
        ]
        lines.append(f"| {' | '.join(map(str, cells))} |")
    return lines


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(SUBJECTS), help=", ".join(SUBJECTS))
    parser.add_argument("--seeds", type=int, default=1000)
    parser.add_argument("--longer", type=int, default=16, help="triples, and quadruples, per model")
    parser.add_argument("--only", default="", help="just the compositions with this in a name")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--json", type=Path, help="also write every case's counts here")
    options = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    wanted = (case for model in options.models for case in cases(model, options.longer))
    same, refused = classify([case for case in wanted if options.only in str(case)])
    distinct = list(dict.fromkeys(same.values()))
    with ProcessPoolExecutor(options.workers, get_context("spawn")) as pool:
        results = pool.map(partial(measure, seeds=options.seeds), distinct)
        measured = {}
        for case, tallies in zip(distinct, results, strict=True):
            measured[case] = tallies
            counts = [(tally.silent, tally.warned) for tally in tallies.values()][:4]
            print(f"{len(measured)}/{len(distinct)}", case.model, case, counts, file=sys.stderr)
    if options.json:
        rows = [
            asdict(case) | {"statistic": name} | asdict(tally)
            for case, tallies in measured.items()
            for name, tally in tallies.items()
        ]
        options.json.write_text(json.dumps({"version": 1, "cases": rows}))

    print(*summary({case: measured[first] for case, first in same.items()}, refused), sep="\n")
    average = trusted_coverage([t for tallies in measured.values() for t in tallies.values()])
    print(f"\n{len(same)} accepted, {len(distinct)} distinct. Average coverage {average:.2%}.\n")
    short = [
        (case, name, tally)
        for case, tallies in measured.items()
        for name, tally in tallies.items()
        if tally.silent > MOST_SILENT * tally.runs
    ]
    for case, name, tally in short:
        # Among so many cases, chance alone puts a few past the bar. Fresh seeds tell which.
        again = measure(case, 4 * options.seeds, options.seeds)[name]
        print(
            f"- Past the bar: {case.model}, {case} ({group(case)}), {name}: "
            f"{tally.silent / tally.runs:.1%} silent misses; {again.silent / again.runs:.1%} on "
            f"{again.runs:,} further seeds."
        )
    for case, why in refused.items():
        print(f"- Refused: {case.model}, {case}: {why}")
    return int(bool(short) or not AVERAGE[0] <= average <= AVERAGE[1])


if __name__ == "__main__":
    sys.exit(main())
