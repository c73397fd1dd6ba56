"""Steps that cannot take effect, which would otherwise do nothing and say nothing."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any

from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.facets.arguments import Steady
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.functions import Ref
from vrtkit.experiments.facets.reach import DRAWN, LAW, LEADING, Reach
from vrtkit.experiments.facets.stages import Formula, LogRatio, ratio_name

Used = Collection[tuple[str, str]]  # each use that a run has seen, and the stream so used
_OWN_LAW = (
    "the model took no draw from that stream's own distribution, and .sample(distribution) "
    "bypasses it. Declare the distribution in the vr.Stream, and call .sample()"
)
_IN_ORDER = (
    "it acts on a stream's leading draws, and the model took none in order, as when all go through "
    ".entity(). Antithetic pairs and common numbers do reach those"
)


def reach(step: str, before: Facets, after: Facets) -> Reach:
    """The inputs whose laws or leading uniforms differ. Pairs and common numbers reach all."""

    def added(own: Callable[[Facets], Iterable[Any]]) -> list[Any]:
        old = list(own(before))
        return [each for each in own(after) if each not in old]

    leading = added(lambda f: f.dependence.point_sets.items())
    leading += added(lambda f: f.outputs.rotations.items())
    leading += [place for axis in added(lambda f: f.plan.axes) for place in axis.places]
    stages = after.outputs.stages[len(before.outputs.stages) :]
    laws = [name for name, given in after.inputs.items() if given != before.inputs[name]]
    laws += [s.input for s in stages if isinstance(s, LogRatio) and s.name != ratio_name(s.input)]
    needs = dict.fromkeys((name for name, _ in leading), LEADING) | dict.fromkeys(laws, LAW)
    return Reach(step, FrozenMap((name, needs[name]) for name in after.inputs if name in needs))


def idle(facets: Facets, used: Used) -> Iterator[Notice]:
    for each in facets.reaches if used else ():
        why = {name: _obstacle(facets, name, need, used) for name, need in each.needs.items()}
        for name, reason in why.items():
            # A step that takes all the inputs that it can need not reach every one.
            if all(why.values()) or (reason == _OWN_LAW and _restated(facets, name)):
                doubt = reason == _OWN_LAW and _restated(facets, name, scenarios_only=True)
                yield Notice(f"{each.step} has no effect on {name!r}: {reason}.", doubt)
    yield from _unread(facets)


def _restated(facets: Facets, name: str, scenarios_only: bool = False) -> bool:
    """Whether the input has been given another law. A scenario would silently get the crude one."""
    ratios = (s for s in facets.outputs.stages if isinstance(s, LogRatio) and s.input == name)
    replaced = not scenarios_only and facets.inputs[name].law != facets.crude.inputs[name].law
    return replaced or any(stage.name != ratio_name(name) for stage in ratios)


def _obstacle(facets: Facets, name: str, need: str, used: Used) -> str:
    """How the model bypasses what a step has done to a stream, if it does."""
    leaders = facets.leaders
    own = [n for n in facets.needed if n == name or (need != LAW and leaders[n] == leaders[name])]
    if own and all((DRAWN, n) in used and (need, n) not in used for n in own):
        return _OWN_LAW if need == LAW else _IN_ORDER
    return ""


def _unread(facets: Facets) -> Iterator[Notice]:
    outputs = facets.outputs
    read = set(outputs.upstream(facets.columns.refs))
    for index, stage in enumerate(outputs.stages):
        shadowed = isinstance(stage, Formula) and stage.name in facets.inputs
        shadowed &= stage.names[0] not in outputs.redirected
        if shadowed and Ref(name := stage.names[0], index) not in read:
            yield Notice(
                f"The output {name!r} has no effect: it has an input's name, and the model and "
                "other functions still get the input. To change that input's distribution, use "
                "vr.dr.Replace; otherwise give the output another name."
            )
    if facets.plan.branching and not facets.trees:
        yield Notice("The splitting has no effect: the statistics do not weight the branches.")
    if facets.plan.tiers and not facets.tiers:
        yield Notice("The tiers have no effect: the statistics do not combine them.")
    if facets.steady != Steady() and not any(map(outputs.is_series, read)):
        yield Notice("The warm-up has no effect: no statistic reads a series.")
