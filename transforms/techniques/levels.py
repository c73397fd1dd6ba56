"""Techniques in which cheaper models help a costly one."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from vrtkit.experiments.experiment import Experiment
from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.taxonomy.knowledge import known, suspected
from vrtkit.taxonomy.notation import formula
from vrtkit.transforms.steps import ai, di, ea, ei, sa
from vrtkit.transforms.steps.levels.steps import checked_costs, named

Models = Iterable[Experiment] | Mapping[str, Experiment]
Coupling = Mapping[str, Callable[..., Any]] | None


def _composed(models: Any, lend: di.Lend, allot: Technique, combine: ei.Combine) -> Technique:
    return (
        ea.StandIns(models).using(known(formula("other models $g_m$")))
        >> lend.using(suspected(formula("$Y_m$ is near $Y$, on like inputs")))
        >> allot
        >> ai.AdmitFor(combine, label="Y_m")
        >> combine.using(known(formula("$E[Y_m]$ is the same in each tier")))
    )


def _costs(given: Any) -> Any:
    return (suspected if given is None else known)("each model's cost")


def multilevel(
    coarser: Models, *, costs: Sequence[float] | None = None, coupling: Coupling = None
) -> Technique:
    """Multilevel estimation (EA, DI, SA, AI, EI): Z = mean(Y₀) + Σ mean(Yₗ − Yₗ₋₁).

    `coarser` lists experiments, coarsest first. Apply it to the finest, whose θ it estimates. Each
    difference has its own replications, and needs few if the two levels are close.

    Levels share inputs by name. Where a level has fewer normal increments, the finest's are summed
    and rescaled to give them. `coupling` maps an input's name to a function of your own, whose
    parameters name inputs of the next finer level; it gets many replications at once.

    `costs` has a number for each level, the finest last. By default they are measured. Pilots drop
    the levels that do not pay, and allocate. A plan that is a count is a budget in runs of the
    finest model. The result's `levels` say where it went.

    >>> import vrtkit as vr
    >>> *coarser, finest = [vr.models.euler_call(2000, steps=n).experiment for n in (1, 4, 16, 64)]
    >>> technique = vr.multilevel(coarser, costs=[1, 4, 16, 64])
    >>> finest.run(seed=1)["y"].stderr > 3 * technique(finest).run(seed=1)["y"].stderr
    True
    """
    models = named(coarser, "level")
    allot = sa.Allot(None if costs is None else checked_costs(costs, len(models)))
    steps = di.Lend(coupling, chained=True), allot.using(_costs(costs)), ei.Combine()
    return _composed(models, *steps).named("multilevel", labels=False)


def multifidelity(
    cheaper: Models, *, costs: Sequence[float] | None = None, coupling: Coupling = None
) -> Technique:
    """Multifidelity estimation (EA, DI, SA, AI, EI): cheaper models as controls of unknown mean.

    Z = mean(Y) − Σ bₗ · (mean(Yₗ) − the mean of Yₗ over more replications). `cheaper` lists
    experiments in any order. They need only be correlated with the costly one, and not close to it.
    Pilots choose which to use and how to nest them, and fit the coefficients.

    `costs` has a number for each, and last one for the costly model. The rest is as in
    `vr.multilevel`, but that the functions in `coupling` read the costly model's inputs.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> def power(n):
    ...     return vr.Experiment({"u": stats.uniform()}, lambda u: u**n, plan=1000)
    >>> technique = vr.multifidelity([power(2), power(4)], costs=[0.001, 0.05, 1])
    >>> round(technique(power(5)).run(seed=1)["y"].value, 2)
    0.17
    """
    models = named(cheaper, "model")
    allot = sa.Allot(None if costs is None else checked_costs(costs, len(models)), nested=True)
    steps = di.Lend(coupling), allot.using(_costs(costs)), ei.Combine(fitted=True)
    return _composed(models, *steps).named("multifidelity", labels=False)


def randomised_levels(
    level: Callable[[int], Experiment], *, costs: Callable[[int], float] | None = None
) -> Technique:
    """Randomised levels (EA, DI, SA, AI, EI): an unbiased estimate of the levels' limit.

    `level(0)`, `level(1)`, … are ever finer experiments. It is `vr.multilevel` on the first few,
    with a last tier that draws one of all the others by lot, and divides its correction by that
    chance. The result warns unless the corrections' variance falls faster than their cost grows.

    Apply it to any of the levels, which gives the plan and the statistics. θ is then the limit, and
    not that level's own. Other techniques act on that level's inputs, and finer levels add their
    own detail. `costs(l)` is level l's cost in runs of that experiment, by default as measured. The
    plan bounds the expected cost.

    >>> import vrtkit as vr
    >>> def level(l):
    ...     return vr.models.euler_call(400_000, steps=2**l, scheme="milstein").experiment
    >>> technique = vr.randomised_levels(level, costs=lambda l: 2**l)
    >>> abs(technique(level(0)).run(seed=1)["y"].value - 10.4506) < 0.1
    True
    """
    if not callable(level):
        raise DefinitionError(
            "It takes a function from a level 0, 1, 2, … to an Experiment. For a list of levels, "
            "use vr.multilevel."
        )
    allot = sa.RandomLevels(costs).using(
        suspected(formula("Var$(Y_t − Y_{t−1})$ falls faster than cost grows"))
    )
    return _composed(level, di.Lend(), allot, ei.Combine()).named("randomised levels", labels=False)
