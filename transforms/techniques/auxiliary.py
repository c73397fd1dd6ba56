"""Techniques that bring more information into the statistics: controls and conditioning."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from vrtkit.experiments.basics import require
from vrtkit.experiments.declared.statistics import Probability
from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.taxonomy.knowledge import known, suspected
from vrtkit.taxonomy.notation import Notation, formula, listed, number
from vrtkit.transforms.steps import ai, controls, ea, ei
from vrtkit.transforms.techniques.correlation import Names, common_random_numbers

Means = Mapping[Any, float | None] | Iterable[str]


def control_variates(
    means: Means,
    *,
    coefficients: Mapping[Any, float] | None = None,
    form: str = "linear",
    fit: str = "regression",
) -> Technique:
    """Control variates (AI, EI): Z = mean(Y) − b · (mean(C) − E[C]).

    The variance falls by the factor 1 − ρ², where ρ is the (multiple) correlation of Y and C.

    `means` maps outputs or inputs to their known means; a key (a, b) stands for a − b. A list of
    inputs takes the means from F. An array input stands for its mean, and "x[3]" for one element.
    A stream stands for Σ (x − E[x]) over the draws taken, whose mean is 0 however many those are,
    and a conditional input for x less its mean given its parents. An output that is an array takes
    an array of means; each element then serves its like in a statistic of the same shape.
    b is fitted unless `coefficients` gives it. Fitting leaves a bias of order 1/n, which
    `fit="split"` removes and `fit="jackknife"` cuts to 1/n². `form="ratio"` is
    mean(Y) · E[C] / mean(C), and `form="logit"` adjusts the log odds, so that a probability stays
    within [0, 1].

    >>> import numpy as np, vrtkit as vr
    >>> from scipy import stats
    >>> crude = vr.Experiment({"u": stats.uniform()}, lambda u: np.exp(u), plan=10_000)
    >>> round(vr.control_variates(["u"])(crude).run(seed=1)["y"].stderr, 4)
    0.0006
    """
    step = ei.Control(means, coefficients=coefficients, form=form, fit=fit)
    label = str(listed(map(controls.label, step.means)))
    facts = [
        known(formula("$E[{}]$", controls.label(key)) + _stated(mean))
        for key, mean in step.means.items()
    ]
    admit = ai.AdmitFor(step, label=label).using(
        suspected(formula("$Y$ is correlated with {}", label))
    )
    return (admit >> step.using(*facts)).named("CV", labels=False)


def _stated(mean: Any) -> Notation:
    if isinstance(mean, tuple):
        return formula(", element by element")
    return formula(", from $F$") if mean is None else formula("$ = {}$", number(mean))


def external_controls(means: Mapping[Any, float], *, inputs: Names = None) -> Technique:
    """External controls (DI, AI, EI): a similar system with a known answer, on common numbers.

    Put that system beside yours with `vr.alongside`. `means` is as in `control_variates`, so a key
    (a, b) makes the difference of two analytic results the control. `inputs` limits which inputs
    are common. It pays if the correlation outweighs the cost of running the other system.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> real = vr.Experiment({"x": stats.gamma(1.1)}, lambda x: x**2, 10_000)
    >>> simple = vr.Experiment({"x": stats.expon()}, lambda x: x**2, 10_000)
    >>> both = vr.alongside(real, {"simple": simple})
    >>> round(vr.external_controls({"simple.y": 2})(both).run(seed=1)["y"].value, 1)
    2.3
    """
    return (common_random_numbers(inputs) >> control_variates(means)).named(
        "external CV", labels=False
    )


def best_combination(outputs: Iterable[str]) -> Technique:
    """The best combination Σ b·mean(Y) of outputs that have the same mean (AI, EI).

    The statistic is the mean of the first, and its differences from the others are controls of
    mean 0. It is never worse than the best one alone, but for the noise in fitting b.

    >>> best_combination(["direct", "indirect"]).classes
    (AI, EI)
    """
    first, *others = require.names(outputs)
    if not others:
        raise DefinitionError("best_combination takes a list of two or more outputs.")
    return control_variates({(first, other): 0 for other in others}).named(
        "combination", labels=False
    )


def conditional_expectation(output: str | Probability, given: Callable[..., Any]) -> Technique:
    """Conditional expectation (AI, EI): Z = mean(E[Y | X]).

    Var(E[Y | X]) = Var(Y) − E[Var(Y | X)], so the variance of one mean never grows. That of a
    difference on common numbers can, if only one of its systems is conditioned.

    `given` computes E[Y | X], and its parameters name the inputs or outputs in X. Whatever nothing
    reads any more is not computed. For a probability, pass the `vr.Probability` or its statistic's
    name, and return the conditional probability.

    >>> import numpy as np, vrtkit as vr
    >>> from scipy import stats
    >>> square = {"x": stats.uniform(), "z": stats.uniform()}
    >>> crude = vr.Experiment(square, lambda x, z: x**2 + z**2 <= 1, plan=10_000)
    >>> technique = vr.conditional_expectation("y", given=lambda x: np.sqrt(1 - x**2))
    >>> round(technique(crude).run(seed=1)["y"].stderr, 4)
    0.0022
    """
    step = ei.Condition(output, given)
    fact = known(formula("$E[{} | {}]$", step.subject, step.condition))
    why = suspected(formula("{} still varies, given {}", step.subject, step.condition))
    return (ai.AdmitFor(step, label=step.condition).using(why) >> step.using(fact)).named(
        "CE", labels=False
    )


def conditional_monte_carlo(
    condition: Callable[..., Any],
    value: float,
    *,
    by: str | Callable[..., Any] = "scaling",
    inputs: Names = None,
) -> Technique:
    """Trotter and Tukey's conditional Monte Carlo (EA, AI, EI): statistics given T(X) = t.

    That event has probability 0, so no draw meets it. Each is moved onto it and weighted, and
    Z = mean(Y·W) / mean(W). θ becomes each statistic's value given the condition.

    `condition` is T. Its parameters name inputs, and it gets many replications at once. Those
    inputs, or the `inputs` named, are moved `by` "scaling" them all by one factor or by "shifting"
    them all by one amount. T must be monotone along that way, and the weights are worked out.

    `by` may be a map of your own. Its parameters name inputs too. It returns the moved inputs, as
    a mapping or as one array, and a weight for each replication, up to any constant factor.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> inputs = {"x": vr.Input(stats.expon(), size=10)}
    >>> crude = vr.Experiment(inputs, lambda x: x.max(axis=1), plan=4000)
    >>> technique = vr.conditional_monte_carlo(lambda x: x.sum(axis=1), 10)
    >>> round(technique(crude).run(seed=1)["y"].value, 1)
    2.9
    """
    move, weight = ea.MapOnto(condition, value, by=by, inputs=inputs), ei.WeightGiven()
    facts = (
        known(formula("a map onto $T(X) = {}$", number(move.value))),
        known(formula("the density $f$")),
    )
    given = known(formula("$E[Y | T] = E[Y W] / E[W]$"))
    return (move.using(*facts) >> ai.AdmitFor(weight, label="W") >> weight.using(given)).named(
        "Trotter–Tukey", labels=False
    )


def indirect_estimation(
    statistic: str,
    via: Callable[..., float] | Sequence[Callable[..., float]],
    *,
    weighted: bool = False,
) -> Technique:
    """Indirect estimation (AI, EI): Z = φ(other statistics), by a relation known to hold.

    In a queue, Q = λ·d, w = d + E[S] and L = λ·w give everything from the mean delay d, and spare
    estimating what is known. The parameters of `via` name statistics, or outputs, for their means.
    If `weighted`, Z is the combination of least variance of the estimate so far and those of one
    or more relations, and the result warns if they disagree.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> inputs = {"delay": stats.expon(), "service": stats.expon(scale=3)}
    >>> crude = vr.Experiment(inputs, lambda delay, service: delay + service, plan=10_000)
    >>> technique = vr.indirect_estimation("y", via=lambda delay: delay + 3)
    >>> round(technique(crude).run(seed=1)["y"].stderr, 2)
    0.01
    """
    step = ei.Indirect(statistic, via, weighted=weighted)
    fact = known(f"{statistic} as a function of {step.through}")
    return (ai.AdmitFor(step, label=step.through) >> step.using(fact)).named(
        "indirect", labels=False
    )
