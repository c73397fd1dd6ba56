"""An experiment's facets as formulas: what the rectangles of its diagram hold."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any

from attrs import evolve

from vrtkit.experiments.basics.text import function_name
from vrtkit.experiments.declared.statistics import Event
from vrtkit.experiments.facets.allocation import Allocation
from vrtkit.experiments.facets.arguments import Steady, window_of
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.normal_form import Control
from vrtkit.experiments.facets.stages import LogRatio, Rerun, ratio_name
from vrtkit.experiments.facets.terms import Average, Estimand, Order, Term
from vrtkit.experiments.facets.ties import Coupling
from vrtkit.experiments.facets.trees import Replays
from vrtkit.experiments.uniforms.maps import Turn, reflect
from vrtkit.taxonomy import sketch
from vrtkit.taxonomy.notation import Notation, formula, joined, listed, notation, number

_MOST_LAWS, _MOST_CONTROLS = 5, 3


def definition(facets: Facets, lane: str) -> list[Notation]:
    if lane == "Inputs":
        return [*_laws(facets), *_dependence(facets)]
    if lane == "Outputs":
        return [*_functions(facets), *_allocation(facets.plan)]
    return list(_statistics(facets))


def _each(names: Iterable[str]) -> Notation:
    return listed(formula("{}$_i$", name) for name in names)


def _grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for key, name in pairs:
        groups.setdefault(key, []).append(name)
    return groups


def _laws(facets: Facets) -> Iterator[Notation]:
    """Like inputs share a line, and so do those of one family if there are many laws."""
    crude = facets.crude.inputs
    laws = {name: given.describe() for name, given in facets.inputs.items()}
    new = {name for name, given in facets.inputs.items() if given != crude[name]}
    for own in ([n for n in laws if n not in new], [n for n in laws if n in new]):
        groups = _grouped((laws[name], name) for name in own)
        if len(groups) > _MOST_LAWS:
            families = _grouped((laws[name].partition("(")[0], name) for name in own)
            groups = {
                laws[names[0]] if len({laws[n] for n in names}) == 1 else f"{family}(…)": names
                for family, names in families.items()
            }
        yield from (formula("{} $~$ {}", _each(names), law) for law, names in groups.items())


def _dependence(facets: Facets) -> Iterator[Notation]:
    dependence, inputs = facets.dependence, facets.inputs

    def some(names: Iterable[str]) -> list[str] | None:
        chosen = set(names)
        return None if chosen == set(inputs) else [name for name in inputs if name in chosen]

    tied = dependence.correlations or dependence.joints or dependence.clones or dependence.loans
    if not (dependence.named or tied):
        yield formula("every $U$ independent")
    if dependence.loans:
        yield sketch.loans()
    if dependence.clones:
        yield sketch.clones(replayed=isinstance(dependence.clones, Replays))
    for joint in dependence.joints:
        yield formula("{} joined by {}", _each(joint.names), joint.said)
    lambdas: list[Any] = []
    for coupling in dependence.couplings:
        yield _coupling(coupling, some(coupling.inputs), lambdas)
    for name, said in dependence.correlations.items():
        yield formula("{} has {}", _each([name]), said)
    shared = sorted(map(sorted, dependence.common))
    for group in shared[:_MOST_LAWS]:
        yield joined((formula("$U_i$({})", name) for name in group), " = ")
    if len(shared) > _MOST_LAWS:
        yield notation(f"and {len(shared) - _MOST_LAWS:,} more such")
    for kind, names in _grouped((s.name, n) for n, s in dependence.point_sets.items()).items():
        yield sketch.among(sketch.points(kind), some(names))


def _coupling(coupling: Coupling, names: list[str] | None, lambdas: list[Any]) -> Notation:
    size, first = len(coupling.partners) + 1, coupling.partners[0]
    if first.takes:
        return sketch.swap(*next(iter(first.takes.items())))
    if (first.map is reflect and size == 2) or isinstance(first.map, Turn):
        return sketch.among(sketch.antithetic(size), names)
    maps = [each.map for each in coupling.partners]
    symbols = [function_name(each) or _numbered("φ", id(each), lambdas) for each in maps]
    partners = listed(formula("${}(U_i)$", symbol) for symbol in symbols)
    return sketch.among(formula("groups of $U_i$, {}", partners), names)


def _scenario(ratio: LogRatio) -> str:
    return ratio.name.removeprefix(ratio_name(ratio.input)).removeprefix(" in ")


def _weight(scenario: str | None) -> Notation:
    return formula("$W$({})", scenario) if scenario else formula("$W$")


def _numbered(symbol: str, key: Any, met: list[Any]) -> Notation:
    """The symbol of a function that has no name, by its place among those `met` so far."""
    met += [] if key in met else [key]
    return sketch.numbered(symbol, met.index(key))


def _functions(facets: Facets) -> Iterator[Notation]:
    outputs, ratios, lambdas = facets.outputs, [], list[int]()
    for name, turn in outputs.rotations.items():
        yield formula("{}$_i$ built by {}", name, turn.label)
    for stage in outputs.stages:
        if isinstance(stage, LogRatio):
            ratios.append((_scenario(stage), stage.input))
        elif isinstance(stage, Rerun):
            reads, moved = _each(ref.name for ref, _ in stage.outputs), _each(stage.inputs)
            count = f"{1 + stage.runs}" if stage.runs else "several"
            yield formula("{} from {} at {} values of {}", _each(stage.names), reads, count, moved)
        else:
            reads = _each(ref.name for ref in stage.reads)
            function = stage.function.function
            symbol = function_name(function) or _numbered("g", id(function), lambdas)
            yield formula("{} $= {}({})$", _each(stage.names), symbol, reads)
    if outputs.stand_ins:
        endless = any(each.lazy for each in outputs.stand_ins.values())
        others = [*list(outputs.stand_ins)[:2], "…"] if endless else outputs.stand_ins
        yield formula("other models $m$: {}", listed(others))
    for scenario, names in _grouped(ratios).items():
        x = _each(dict.fromkeys(names))
        if scenario:
            yield formula("$W_i({}) = f_{{}}({})$ / density sampled", scenario, scenario, x)
        else:
            x = _each(facets.links.closure(names)) if facets.links.sources else x
            yield formula("$W_i = f({})$ $/ f′({})$", x, x)


def _allocation(plan: Allocation) -> Iterator[Notation]:
    size = plan.size
    yield (
        sketch.count(size)
        if isinstance(size, int)
        else sketch.precision(size.abs_tol, size.rel_tol)
    )
    for axis in plan.in_force:
        names = listed(f"{name}[{at}]" if at else name for name, at in axis.places)
        share = sketch.shares(
            plan.pending or ("" if axis.shares or plan.shares else "proportional")
        )
        yield formula("{} in {} strata of {}", share, f"{len(axis.cuts):,}", names)
    if plan.tiers:
        yield sketch.tiers()
    if plan.branching:
        yield sketch.trees()
    yield from _steady(plan.steady)


def _steady(steady: Steady) -> Iterator[Notation]:
    if steady.pending:
        yield sketch.warm_up(steady.pending)
    elif steady.warm_share:
        yield notation(f"the first {100 * steady.warm_share:.3g}% of each run deleted")
    if steady.warm_up > -math.inf:
        yield sketch.warm_up(steady.warm_up)
    if steady.cycles:
        yield sketch.cycles(*steady.cycles)
    if steady.batches > 1:
        yield sketch.batches(steady.batches)


def _statistics(facets: Facets) -> Iterator[Notation]:
    statistics = facets.statistics
    adjustments = list(_adjustments(facets))
    alone = len(statistics.names) == 1
    for name in statistics.names:
        ways = [_estimand(facets, way) for way in statistics.ways(name)]
        best = formula("best mix of {}", joined(ways, " and ")) if len(ways) > 1 else ways[0]
        # Controls adjust every mean, so they can be appended only to a statistic that is one.
        first = statistics.ways(name)[0]
        if alone and len(ways) == 1 and first.linear:
            best, adjustments = joined([best, *adjustments], " "), []
        if name in statistics.over_units:
            best = formula("{} over the units of ${}$", statistics.over_units[name].name, best)
        yield formula("$Z_{{}}$ $= {}$", name, best)
    if adjustments:
        yield formula("every mean {}", joined(adjustments, " "))
    if len(statistics.controls) > _MOST_CONTROLS:
        yield formula("$C$ holds {}", listed(control.name for control in statistics.controls))
    if statistics.known:
        yield formula("$+ Σ p_j μ_j$ over the strata of known mean")
    for cells in statistics.poststrata:
        yield formula("$N_j$ fell in stratum $j$ of {}", cells.name)
    ratios = {s.name: _scenario(s) for s in facets.outputs.stages if isinstance(s, LogRatio)}
    logs = dict.fromkeys((*statistics.weights.values(), statistics.given))
    own = [log for log in logs if log and log not in ratios]
    if own:
        yield formula("$W_i =$ exp({})", joined((_each([log]) for log in own), " + "))
    for name, factor in statistics.factors.items():
        yield formula("times {}, for {}", number(factor), name)
    yield from _steady(evolve(window_of(facets.arguments), batches=statistics.batches))
    symbols = {name: _weight(scenario) for name, scenario in ratios.items()}
    symbols |= dict.fromkeys(facets.outputs.stand_ins, formula("$Y_m$"))
    reads = sorted(facets.arguments, key=lambda name: (name in symbols, name))
    shown = dict.fromkeys(symbols.get(name, name) for name in reads)
    yield formula("$h$ reads {}", listed(shown, most=6))


def _adjustments(facets: Facets) -> Iterator[Notation]:
    controls = facets.statistics.controls
    if len(controls) > _MOST_CONTROLS:
        mean = formula("$C$").barred() + formula("$_k$")
        yield sketch.adjustment(controls[0].form, mean, formula("$μ_k$"), formula("$Σ_k b_k$"))
        return
    for k, (control, columns) in enumerate(zip(controls, facets.columns.controls, strict=True)):
        mean = notation(control.name)
        if columns[0].weights:
            mean = formula("$({}) W$" if " − " in control.name else "${} W$", mean)
        factor = _coefficient(control, k + 1 if len(controls) > 1 else None)
        yield sketch.adjustment(control.form, mean.barred(), _operand(control.mean), factor)


def _operand(value: float) -> Notation:
    return formula("({})", number(value)) if value < 0 else number(value)


def _coefficient(control: Control, index: int | None) -> Notation:
    if control.coefficient is not None:
        return _operand(control.coefficient)
    return formula("$b$") if index is None else formula("$b_{{}}$", index)


def _estimand(facets: Facets, estimand: Estimand) -> Notation:
    terms = [_term(facets, term) for term in estimand.terms]
    if not estimand.linear and "/" in estimand.pattern:
        terms = [formula("[{}]", term) for term in terms]
    return formula(estimand.pattern, *terms)


def _event(event: Event) -> Notation:
    name = _each([event.output])
    if event.below == math.inf:
        return formula("${} > {}$", name, number(event.above))
    lower = formula("${} < $", number(event.above)) if event.above > -math.inf else ""
    return formula("${}{} < {}$", lower, name, number(event.below))


def _term(facets: Facets, term: Term) -> Notation:
    statistics, column = facets.statistics, facets.columns.column(term)
    weight = formula("$W_i({})$", term.scenario) if term.scenario else formula("$W_i$")
    if isinstance(term, Average) and term.factors:
        line = _each(dict.fromkeys(term.factors))
        return (
            (line + " under weights " + weight if column.weights else line)
            if term.shown
            else notation("")
        )
    if isinstance(term, Order):
        what = {0: "quantile", 1: "upper tail mean", -1: "lower tail mean"}[term.tail]
        line = formula("{}$_{{}}({})$", what, number(term.p), _each([term.output]))
        return line + " under weights " + weight if column.weights else line
    value = _summand(term)
    if term in statistics.conditionals and column.value:
        given = _each(ref.name for ref in column.value.reads)
        named = isinstance(statistics.conditionals[term].function, str)
        value = given if named else formula("$E[{} | {}]$", value, given)
    if statistics.given or facets.columns.ratios(column, term.scenario):
        value = formula("${} {}$", value, weight)
    if statistics.combined is not None:
        value = sketch.over_models(value)
    return sketch.average(
        sketch.over_tree(value) if statistics.branched else value,
        tiered=statistics.combined is not None,
        fixed=statistics.stratified,
        found=bool(statistics.poststrata),
        normalised=statistics.normalised and bool(column.weights),
    )


def _summand(term: Average) -> Notation:
    parts = [_each([term.output])] if term.output else []
    return joined(parts + ([formula("$1[{}]$", _event(term.event))] if term.event else []), "·")
