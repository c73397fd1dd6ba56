"""Facets that conflict, which no further step could mend.

The rules read facets alone, so they judge a user's transformation as they do ours.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, starmap

import numpy as np

from vrtkit.experiments.dependent.rescored import Rescored, base_of, together
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.functions import Function, Ref
from vrtkit.experiments.facets.making.chain import Specimen
from vrtkit.experiments.facets.rules import conditions, reruns, steady, tiers, trees
from vrtkit.experiments.facets.stages import LogRatio
from vrtkit.experiments.facets.strata import Place
from vrtkit.experiments.facets.tabulation.columns import Column
from vrtkit.experiments.facets.tabulation.readings import (
    CopulaRatio,
    Excess,
    Product,
    Residual,
    Value,
)
from vrtkit.experiments.facets.terms import Order
from vrtkit.experiments.facets.trees import SHARE
from vrtkit.experiments.laws import coverage
from vrtkit.experiments.laws.base import Law, Univariate
from vrtkit.experiments.laws.composite.joint import Independent
from vrtkit.experiments.laws.family import STANDARD_NORMAL
from vrtkit.experiments.laws.listed import Fixed
from vrtkit.experiments.uniforms.maps import Map, Turn, reflect
from vrtkit.taxonomy.errors import DefinitionError, unknown_name

_CASES = 12


def check(facets: Facets) -> None:
    _check_names(facets)
    _check_joint_proposals(facets)
    _check_dependence(facets)
    _check_arguments(facets)
    _check_labels(facets)
    _check_ratios(facets)
    _check_copulas(facets)
    _check_tied_weights(facets)
    _check_skipped_strata(facets)
    steady.check(facets)
    reruns.check(facets)
    trees.check(facets)
    tiers.check(facets)
    conditions.check(facets)
    facets.wiring  # noqa: B018 - working it out checks the point sets' dimensions


def _check_names(facets: Facets) -> None:
    """Whatever acts on an input's uniforms needs an input that has them."""
    inputs, plan = facets.inputs, facets.plan
    places = [place for axis in plan.axes for place in axis.places]
    rotations = facets.outputs.rotations
    for name in (*facets.dependence.named, *(name for name, _ in places), *rotations):
        if name not in inputs:
            raise unknown_name("input", name, inputs)
        if not inputs[name].random:
            kind = (
                "a fixed parameter" if isinstance(inputs[name].law, Fixed) else "a recorded trace"
            )
            raise DefinitionError(
                f"{name!r} is {kind}, so it has no random numbers to act on. "
                "Name other inputs, or fit a distribution to it."
            )
    for name, rotation in rotations.items():
        if len(rotation.matrix) != inputs[name].positions:
            raise DefinitionError(
                f"{name!r} has {inputs[name].positions} elements, but its matrix has "
                f"{len(rotation.matrix)} rows."
            )
    for _, name in facets.statistics.weights:
        if name not in inputs:
            raise unknown_name("input", name, inputs)


def _check_joint_proposals(facets: Facets) -> None:
    found = {name: together(given.law) for name, given in facets.inputs.items()}
    for name, shared in found.items():
        for other in (n for n in (shared.names if shared else ()) if found[n] != shared):
            raise DefinitionError(
                f"{name!r} and {other!r} have one joint proposal, so neither can be given another "
                "law alone. Replace them all, or none."
            )


def _check_dependence(facets: Facets) -> None:
    inputs = facets.inputs
    for coupling in facets.dependence.couplings:
        for partner in coupling.partners:
            for name, other in partner.takes.items():
                a, b = inputs[name], inputs[other]
                if a.positions != b.positions or a.stream != b.stream:
                    raise DefinitionError(
                        f"{name!r} and {other!r} cannot swap their numbers: their sizes differ."
                    )
            if partner.map and partner.map is not reflect and not isinstance(partner.map, Turn):
                for shape in {inputs[name].shape for name in coupling.inputs}:
                    _check_map(partner.map, shape)


@lru_cache(maxsize=64)
def _check_map(move: Map, shape: tuple[int, ...]) -> None:
    """Try a user's map on fixed uniforms. A DI that alters the marginals is not a DI."""
    size = int(np.prod(shape))
    rows = max(64, min(2**16, 2**20 // size))
    u = np.random.default_rng(0).random((rows, *shape))
    moved = np.asarray(move(u.copy()), dtype=float)
    if moved.shape == u.shape and np.array_equal(move(u.copy()), moved):
        some = slice(rows // 3, None, -2)
        if not np.allclose(move(u[some].copy()), moved[some], 0, 1e-9):
            raise DefinitionError(
                "The map given to couple() mixes rows, which would tie groups that must be "
                "independent. Work along axis=1, or spread many rows with vr.point_set."
            )
    if moved.shape == u.shape and moved.min() >= 0 and moved.max() <= 1:
        pooled = np.sort(moved, axis=None)
        # Kolmogorov's statistic passes 3.3 once in a billion tries.
        distance = np.abs(pooled - (np.arange(u.size) + 0.5) / u.size).max() * np.sqrt(u.size)
        first = moved.reshape(rows, size)[:, :64] - 0.5
        moments = 12 * first.T @ first / rows - np.eye(first.shape[1])
        if distance < 3.3 and np.abs(moments).max() * np.sqrt(rows) < 7:
            return
    raise DefinitionError(
        "The map given to couple() does not turn independent uniforms into independent uniforms of "
        "the same shape, so it would change the inputs' distribution. Use a DR step for that."
    )


def _check_arguments(facets: Facets) -> None:
    pool = (*facets.inputs, *facets.outputs.names, *facets.outputs.stand_ins, SHARE)
    for name in facets.arguments:
        if name not in pool:
            raise unknown_name("input or output", name, pool)
    for name in facets.reads:
        if name not in facets.arguments:
            raise DefinitionError(
                f"The statistics would read {name!r}, which is not among their arguments. "
                "An AI step must admit it first."
            )


def _log_ratios(facets: Facets, column: Column) -> Iterator[LogRatio]:
    for reading in column.weights:
        index = reading.reads[0].stage if reading.reads else None
        stage = None if index is None else facets.outputs.stages[index]
        if isinstance(stage, LogRatio):
            yield stage


def _cases(facets: Facets, stage: LogRatio) -> Iterator[tuple[Law, Law, int]]:
    """The pairs of laws that a ratio compares. Conditional ones are given a few sets of parents."""
    name, given = stage.input, facets.inputs[stage.input]
    own, positions = base_of(given.law), given.joint[1]
    if isinstance(given.law, Rescored):
        if not together(given.law):
            yield STANDARD_NORMAL, given.law.scores, positions
        if own == stage.target:
            return
    if not (own.parents or stage.target.parents):
        yield stage.target, own, positions
        return
    drawn = Specimen(facets.links, rows := np.arange(_CASES))
    for row in rows[:, None]:
        yield drawn.law(name, stage.target).take(row), drawn.law(name).take(row), positions


def _check_copulas(facets: Facets) -> None:
    for reading in (r for r in facets.columns.readings if isinstance(r, CopulaRatio)):
        for name, target in reading.targets:
            laws = (*target.marginals(0), *facets.inputs[name].law.marginals(0))
            lacking = [f"{law.describe()} has no cdf" for law in laws if not law.function("cdf")]
            if why := reading.joint.copula.obstacle or next(iter(lacking), ""):
                raise DefinitionError(
                    f"{name!r} has no likelihood ratio under another marginal: {why}. "
                    "vr.cross_entropy needs none."
                )


def _check_labels(facets: Facets) -> None:
    valued = (
        r for r in facets.columns.readings if isinstance(r, Value | Excess | Residual | Product)
    )
    for ref in (ref for reading in valued for ref in reading.reads):
        if ref.stage is None and facets.inputs[ref.name].labels:
            raise DefinitionError(
                f"{ref.name!r} is a label, which has no mean. Have the model return a "
                "number made from it, or stratify or poststratify by it."
            )


def _check_ratios(facets: Facets) -> None:
    """A likelihood ratio must exist, and the proposal must reach wherever a column is not zero."""
    gaps, outputs = {}, facets.outputs
    for index, stage in enumerate(outputs.stages):
        if not isinstance(stage, LogRatio) or outputs.output(stage.name).stage != index:
            continue
        given = facets.inputs[stage.input]
        cases = list(_cases(facets, stage))
        if why := next(filter(None, starmap(coverage.mismatch, cases)), None):
            raise DefinitionError(f"{stage.input!r} has no likelihood ratio: {why}.")
        if gap := next(filter(None, starmap(coverage.gap, cases)), None):
            gaps[stage] = f"{stage.input!r} is never sampled {gap}"
            if not stage.zero_outside:
                raise DefinitionError(
                    f"{gaps[stage]} ({given.law.describe()}), which is inside the support of "
                    f"{stage.target.describe()}, so the estimate would be biased. Widen the "
                    "proposal, pass defensive=0.1, or pass zero_outside=True to declare that the "
                    "output is zero there."
                )
    columns = facets.columns
    terms = {column: term for term, column in columns.terms.items()}
    controls = {column for parts in columns.controls for column in parts}
    for column in columns.all if gaps else ():
        for stage in (stage for stage in _log_ratios(facets, column) if stage in gaps):
            if column not in terms or (column in controls and len(terms) > 1):
                what = "a control, a poststratum or the mean weight"
            elif isinstance(column.value, Product) and any(
                r.stage is None for r in column.value.reads
            ):
                what = "an input, whose spread is asked for,"
            elif isinstance(terms[column], Order):
                what = "the probability that defines a quantile"
            elif isinstance(column.value, Function) and not _sees(facets, column, stage.input):
                what = "a conditional expectation that averages over it"
            else:
                continue
            raise DefinitionError(
                f"{gaps[stage]}. The output is declared zero there, but {what} need not be, so "
                "its weighted mean would be biased. Use a proposal with the full support, or pass "
                "defensive=0.1."
            )


def _sees(facets: Facets, column: Column, name: str) -> bool:
    """Whether the column is sure to be conditioned on the whole of an input."""
    direct = not isinstance(column.value, Function) or Ref(name) in column.value.reads
    return direct and (not isinstance(column.value, Function) or not facets.inputs[name].shape)


def tied(facets: Facets, column: Column) -> Iterator[tuple[str, str]]:
    leaders = facets.leaders
    pairs = combinations(facets.columns.behind(column), 2)
    return ((a, b) for a, b in pairs if leaders[a] == leaders[b])


def _check_tied_weights(facets: Facets) -> None:
    """Common numbers put two inputs on a curve, which must be the same under both laws."""
    if not facets.dependence.common:
        return
    inputs, crude = facets.inputs, facets.crude.inputs
    for column in (column for column in facets.columns.all if column.weights):
        targets: dict[str, Law] = {s.input: s.target for s in _log_ratios(facets, column)}
        ratios = facets.columns.ratios(column)
        for a, b in tied(facets, column):
            # Two streams may be read to different lengths, so even twins have no single ratio.
            twins = inputs[a] == inputs[b] and crude[a] == crude[b]
            twins = twins and a not in facets.outputs.streams and a not in facets.links.sources
            twins = twins and b not in facets.links.sources
            if not twins and {a, b} & {*ratios, *targets}:
                raise DefinitionError(
                    f"{a!r} and {b!r} share their random numbers and feed the same output, and "
                    "their joint law has no likelihood ratio unless both have the same "
                    "distribution and the same proposal. Give them the same ones, or put them in "
                    "two systems with vr.difference."
                )


def _check_skipped_strata(facets: Facets) -> None:
    """What is known of strata that are not sampled must cover all that the statistics need."""
    skipping = [axis for axis in facets.plan.axes if axis.skipped]
    if not skipping:
        return
    (name, _), statistics, columns = (
        skipping[0].places[0],
        facets.statistics,
        facets.columns,
    )
    given, why = facets.inputs[name], ""
    moved = given != skipping[0].cut_under or bool(given.pending)
    # A stream's ratio leaves out a draw that is not taken, though its stratum has moved.
    moved = moved or (name in facets.outputs.streams and given != facets.crude.inputs[name])
    if len(skipping) > 1:
        why = "two sets of known strata overlap, and the overlap's mean is not known. Keep one"
    elif moved or name in facets.outputs.rotations or not _direct(facets, skipping[0].places[0]):
        why = (
            "another law or a rotation moves the strata away from the values whose means are "
            "known. Apply a plain proposal before stratifying, or sample every stratum"
        )
    elif columns.controls or columns.indicators:
        why = (
            "the mean of a control or poststratum is known over all strata, not over the sampled "
            "ones. Sample every stratum, or drop it"
        )
    elif statistics.indirect or (
        statistics.known and set(statistics.names) - set(statistics.known.totals)
    ):
        why = "some statistic has no known mean there. Sample every stratum"
    elif not all(_sees(facets, column, name) for column in columns.terms.values()):
        why = (
            "a conditional expectation can have other means in the strata than its output has, "
            f"unless {name!r} is a scalar and is among what it is given. Sample every stratum"
        )
    if why:
        raise DefinitionError(f"Some strata of {name!r} are not sampled, and {why}.")


def _direct(facets: Facets, place: Place) -> bool:
    """Whether the position is its own uniform's quantile."""
    law = facets.inputs[place[0]].law
    return isinstance(law, Univariate | Independent) and facets.links.leads(place)
