"""Rounds of a run, until its plan is met."""

from __future__ import annotations

import re
import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from attrs import evolve

from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.basics.notices import Notice, condensed
from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.estimation.estimate import gathered
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.running import limits, sizing
from vrtkit.experiments.running.driver import Driver
from vrtkit.experiments.running.pilots import Pilots
from vrtkit.experiments.running.results import Result
from vrtkit.experiments.running.run import Estimates, Run
from vrtkit.experiments.sampling.seeds import Seeds
from vrtkit.experiments.sampling.tiers import allotting
from vrtkit.experiments.uniforms.generated import habits
from vrtkit.taxonomy.errors import ModelError

_SO_FAR = "Its .result has the run so far."
_GO_ON = 'A run with on_failure="count" counts failures and goes on.'

# It gets what the run has found, the factor by which the variance is still to fall, and the seconds
# so far. It returns how much of the plan has gone elsewhere.
Interlude = Callable[[Estimates, float, float], int]


def run(
    facets: Facets,
    pilots: Pilots,
    driver: Driver,
    notices: list[Notice],
    started: float,
    between: Interlude | None = None,
) -> Result:
    """Run facets that the pilots have settled. The result's warnings begin with `notices`.

    `between` is called before each further round.
    """
    from vrtkit.experiments.kernels import compiling

    known = evolve(pilots.findings, notices=[*notices, *pilots.notices])
    most, size = limits.budget(facets), facets.plan.size
    budget = (most - pilots.spent) // facets.runs
    layout = sizing.first_layout(facets, budget)
    for points, (_, dimensions) in facets.wiring.generated.items():
        known.notices += habits(points, int(layout.counts.max()), dimensions)
    if compiling.is_off():
        known.notices += [Notice("NUMBA_DISABLE_JIT is set, so the run is far slower than usual.")]
    main = Run(facets, Seeds(pilots.seed), layout, budget, pilots.spent, driver)
    found = None
    try:
        found = main.finish().estimates(known)
        while growth := sizing.growth(facets, found):
            spent = between(found, growth, time.perf_counter() - started) if between else 0
            larger = allotting.grown(
                main.layout, growth, budget - spent // facets.runs, sizing.parts(size, found)
            )
            if larger is None:
                found = main.estimates(known, selected=False) if layout.randomisations else found
                if isinstance(size, Precision):
                    found.notices.extend(sizing.unmet(size, found.by_name, most))
                break
            main.extend(found, larger)
            found = main.estimates(known)
    except ModelError as error:
        if error.replication is not None:
            with suppress(ModelError):
                found = main.estimates(known) if main.stop_before(error.replication) else found
            error.result = found and _result(facets, pilots, _stopped(found), started)
            countable = error.__cause__ or re.search(r" as (NaN|infinity)|missing", str(error))
            more = [_SO_FAR] * bool(found) + [_GO_ON] * bool(countable and not facets.tolerant)
            error.args = (" ".join([str(error), *more]),)
        raise
    return _result(facets, pilots, found, started)


def _stopped(found: Estimates) -> Estimates:
    text = "The run stopped at a failure. These estimates are from before it, given success."
    doubted = {name: evolve(estimate, reliable=False) for name, estimate in found.by_name.items()}
    return evolve(found, by_name=doubted, notices=[Notice(text), *found.notices])


def _result(facets: Facets, pilots: Pilots, found: Estimates, started: float) -> Result:
    elements, texts = facets.elements, dict.fromkeys(notice.text for notice in found.notices)
    estimates = (
        (
            name,
            gathered(
                [found.by_name[each] for each in elements.names(name)],
                elements.shapes.get(name, ()),
            ),
        )
        for name in facets.statistics.names
    )
    layout = found.layout
    allowed = layout.by_tier(layout.allocation * layout.costs).sum(axis=0).astype(int) * facets.runs
    allowed[np.argmax(allowed)] += layout.cost * facets.runs - allowed.sum() - found.spared
    return Result(
        FrozenMap(estimates),
        int(allowed.sum()) + pilots.spent,
        pilots.spent,
        tuple(allowed.tolist()),
        pilots.seed,
        time.perf_counter() - started,
        tuple(condensed(texts) if elements.shapes else texts),
        found.failures,
        regions=tuple(pilots.findings.regions),
        levels=found.tiers,
    )
