"""Techniques that learn from pilot runs what others must be told: a direction, or a formula."""

from collections.abc import Mapping
from typing import Any

from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.knowledge import known, suspected
from vrtkit.taxonomy.notation import formula
from vrtkit.transforms.steps import ai, ea, ei
from vrtkit.transforms.steps.probing.surrogates import DEGREE
from vrtkit.transforms.techniques.correlation import Names


def learned_rotation(statistic: Names = None, *, inputs: Names = None) -> Technique:
    """A learned rotation (EA): the first uniforms steer the directions in which the model varies.

    They are the leading singular vectors of its gradients in each array input's normal scores, at
    most 16, and take two thin matrix products to apply. Alone it gains nothing; it makes strata and
    point sets bite. It serves the named statistics, by default all.

    >>> import vrtkit as vr
    >>> crude = vr.models.asian_call(40_000).experiment
    >>> plain, turned = vr.sobol()(crude), (vr.learned_rotation() >> vr.sobol())(crude)
    >>> plain.run(seed=1)["arithmetic"].stderr > 10 * turned.run(seed=1)["arithmetic"].stderr
    True
    """
    why = suspected(formula("$Y$ varies mostly along a few directions"))
    step = ea.LearnRotation(statistic, inputs=inputs)
    return step.using(why).named("rotation", labels=False)


def line_integration(
    statistic: Names = None,
    *,
    inputs: Names = None,
    direction: Mapping[str, Any] | None = None,
    fitted: Mapping[str, Any] | None = None,
) -> Technique:
    """Line integration (EA, AI, EI): a conditional expectation that needs no formula.

    Each replication's normal scores lie on a line in the direction in which the model varies most.
    A few more of the model's rows on that line give a function P with a known integral: flat up to
    a root, and then a polynomial. Z = mean(∫P + Y − P(X)), which is unbiased however poor P is. It
    helps most at a jump or a kink, and under a point set.

    It serves the means and probabilities of the named statistics, by default all. Pilots fit P's
    form, and the `direction` among the scores of the `inputs` unless that is given, as a mapping
    from inputs to numbers. `fitted` is for the advisor's code, and spares the pilots. The plan pays
    for every row.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> inputs = {"z": vr.Input(stats.norm(), size=4)}
    >>> crude = vr.Experiment(inputs, lambda z: z.sum(axis=1) > 2, plan=20_000)
    >>> round(vr.line_integration()(crude).run(seed=1)["y"].value, 3)
    0.159
    """
    lines = ea.IntegrateLines(statistic, inputs=inputs, direction=direction, fitted=fitted)
    why = suspected(formula("$Y$ varies mostly along one direction"))
    average = ei.AverageLines(statistic)
    fact = known(formula("$E[L] = E[Y]$"))
    return (lines.using(why) >> ai.AdmitFor(average, label="L") >> average.using(fact)).named(
        "lines", labels=False
    )


def surrogate_controls(
    statistic: Names = None,
    *,
    inputs: Names = None,
    degree: int = DEGREE,
    fitted: Mapping[str, Any] | None = None,
) -> Technique:
    """Surrogate controls (EA, AI, EI): Z = mean(Y) − b · mean(C), for a polynomial C close to Y.

    C is a sum of products of Hermite polynomials in the normal scores, or of Legendre polynomials
    for uniform inputs, so its mean is exactly 0. Pilots choose up to 160 terms, of at most this
    `degree`. It helps if Y is smooth, and gains on top of a point set.

    It serves the first four terms of the named statistics, by default of all. `fitted` is for the
    advisor's code, and spares the pilots.

    >>> import numpy as np, vrtkit as vr
    >>> from scipy import stats
    >>> inputs = {"u": vr.Input(stats.uniform(), size=3)}
    >>> crude = vr.Experiment(inputs, lambda u: np.exp(u.sum(axis=1)), plan=10_000)
    >>> round(vr.surrogate_controls()(crude).run(seed=1)["y"].value, 4)
    5.0732
    """
    fit = ea.Surrogate(statistic, inputs=inputs, degree=degree, fitted=fitted)
    why = suspected(formula("$Y$ is nearly a polynomial"))
    control = ei.ControlBySurrogates(statistic)
    fact = known(formula("$E[C] = 0$"))
    return (fit.using(why) >> ai.AdmitFor(control, label="C") >> control.using(fact)).named(
        "surrogate", labels=False
    )
