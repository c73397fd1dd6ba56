"""Several systems in one experiment. A system's inputs and outputs are named "system.name"."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations

from attrs import evolve

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.experiment import Experiment, from_facets
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.model import qualified
from vrtkit.experiments.facets.normal_form import NormalForm
from vrtkit.experiments.facets.stages import Stages
from vrtkit.experiments.facets.ties import Ties
from vrtkit.taxonomy.errors import DefinitionError, unknown_name


def difference(a: Experiment, b: Experiment) -> Experiment:
    """Two independent systems, "a" and "b". Each statistic that they share is a's minus b's.

    The plan is a's, and a replication runs both systems.

    >>> from scipy import stats
    >>> slow, fast = (Experiment({"x": stats.expon(scale=s)}, lambda x: x, 100) for s in (2, 1))
    >>> list(difference(slow, fast).inputs)
    ['a.x', 'b.x']
    """
    systems = _checked({"a": a, "b": b})
    return _joined(systems, _contrasted(systems, _contrast(systems, "a", "b")))


def differences(systems: Mapping[str, Experiment], *, baseline: str | None = None) -> Experiment:
    """Two or more independent systems, compared in every pair, or each against a `baseline`.

    Statistic s of systems A and B gives "s: A - B", and `result.intervals()` holds for all of them
    at once. The plan is the first system's.

    >>> from scipy import stats
    >>> laws = {"S": stats.expon(), "M": stats.expon(scale=2), "L": stats.expon(scale=3)}
    >>> found = {name: Experiment({"x": law}, lambda x: x, 100) for name, law in laws.items()}
    >>> differences(found, baseline="S").statistics.names
    ('y: M - S', 'y: L - S')
    """
    found = _checked(systems)
    if baseline is None:
        pairs = list(combinations(found, 2))
    elif require.name(baseline) in found:
        pairs = [(name, baseline) for name in found if name != baseline]
    else:
        raise unknown_name("system", baseline, systems)
    contrasts = {
        f"{name}: {a} - {b}": sides
        for a, b in pairs
        for name, sides in _contrast(found, a, b).items()
    }
    return _joined(found, _contrasted(found, contrasts))


def alongside(experiment: Experiment, others: Mapping[str, Experiment]) -> Experiment:
    """The experiment, with other independent systems at hand to serve as external controls.

    It keeps its own names, plan and statistics. Another system runs only once a statistic reads it.

    >>> from scipy import stats
    >>> real = Experiment({"x": stats.gamma(1.1)}, lambda x: x**2, 100)
    >>> simple = Experiment({"x": stats.expon()}, lambda x: x**2, 100)
    >>> alongside(real, {"simple": simple}).outputs.names
    ('y', 'simple.y')
    """
    systems = _checked(others, first=experiment)
    return _joined(systems, systems[""].statistics)


def _checked(
    systems: Mapping[str, Experiment], first: Experiment | None = None
) -> dict[str, Facets]:
    if not isinstance(systems, Mapping) or not all(map(require.name, systems)):
        raise DefinitionError("Systems must be a mapping from non-empty names to experiments.")
    found = dict(systems) if first is None else {"": first, **systems}
    if len(found) < 2:
        raise DefinitionError("It takes at least two systems.")
    for name, system in found.items():
        label = f"System {name!r}" if name else "The first argument"
        if not isinstance(system, Experiment):
            raise DefinitionError(f"{label} must be an Experiment, not {type(system).__name__}.")
        if not facets_of(system).reruns:
            raise DefinitionError(
                f"{label} is a table of replications. Put the systems' columns in one table, and "
                "ask for their difference with vr.Smooth."
            )
        if system.steps:
            raise DefinitionError(
                f"{label} has been transformed. Join the crude systems, then apply techniques to "
                'the whole; a name such as "a.x" reaches one system alone.'
            )
    return {name: facets_of(system) for name, system in found.items()}


def _contrast(systems: Mapping[str, Facets], a: str, b: str) -> dict[str, tuple[str, str]]:
    first, second = systems[a].statistics.estimands, systems[b].statistics.estimands
    shared = [name for name in first if name in second]
    if not shared:
        raise DefinitionError(
            f"Systems {a!r} and {b!r} share no statistic: they have {list(first)} and "
            f"{list(second)}."
        )
    return {name: (qualified(a, name), qualified(b, name)) for name in shared}


def _contrasted(
    systems: Mapping[str, Facets], contrasts: Mapping[str, tuple[str, str]]
) -> NormalForm:
    sides = FrozenMap(
        (qualified(system, name), estimand.within(system))
        for system, each in systems.items()
        for name, estimand in each.statistics.estimands.items()
    )
    estimands = FrozenMap((name, sides[a].minus(sides[b])) for name, (a, b) in contrasts.items())
    return NormalForm(estimands, sides=sides, contrasts=FrozenMap(contrasts))


def _joined(systems: Mapping[str, Facets], statistics: NormalForm) -> Experiment:
    inputs = [(qualified(s, n), x) for s, each in systems.items() for n, x in each.inputs.items()]
    models = [model.within(s) for s, each in systems.items() for model in each.outputs.models]
    for names in ([name for name, _ in inputs], [name for m in models for name in m.names]):
        if clash := next((name for name in names if names.count(name) > 1), None):
            raise DefinitionError(f"Two systems both give the name {clash!r}. Rename one of them.")
    outputs = Stages(tuple(name for name, _ in inputs), tuple(models))
    plan = next(iter(systems.values())).plan
    joints = tuple(
        evolve(joint, names=tuple(qualified(system, name) for name in joint.names))
        for system, each in systems.items()
        for joint in each.dependence.joints
    )
    return from_facets(Facets(FrozenMap(inputs), outputs, plan, statistics, Ties(joints=joints)))
