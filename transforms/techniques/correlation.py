"""Techniques that arrange the random numbers, and the path constructions that help them."""

from collections.abc import Iterable
from typing import Any

from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.knowledge import known, suspected
from vrtkit.taxonomy.notation import formula
from vrtkit.transforms.steps import di, ea
from vrtkit.transforms.steps.matching import matched

Names = str | Iterable[str] | None


def antithetic(inputs: Names = None, *, size: int = 2) -> Technique:
    """Antithetic variates (DI): pairs of replications driven by U and by 1 − U.

    Var((Y + Y′) / 2) = Var(Y) · (1 + ρ) / 2, and ρ ≤ 0 if Y is monotone in each input. It backfires
    if Y is symmetric. Inputs that are not named stay independent within a pair. A `size` above 2
    is rotation sampling: groups driven by U + j / size, modulo 1.

    >>> import numpy as np, vrtkit as vr
    >>> from scipy import stats
    >>> crude = vr.Experiment({"u": stats.uniform()}, lambda u: np.exp(u), plan=10_000)
    >>> round(vr.antithetic()(crude).run(seed=1)["y"].stderr, 4)
    0.0009
    """
    step = di.Antithetic(inputs, size=size)
    return step.using(suspected(formula("$Y$ is monotone in each input"))).named("AV", labels=False)


def swapped(first: str, second: str) -> Technique:
    """Antithetic pairs (DI) in which two inputs of equal size exchange their random numbers.

    It helps if the two push Y in opposite directions, as interarrival and service times do.

    >>> swapped("arrival", "service").classes
    (DI,)
    """
    why = suspected(formula("{} and {} move $Y$ in opposite directions", first, second))
    return di.Swap(first, second).using(why).named("swap", labels=False)


def common_random_numbers(inputs: Names = None) -> Technique:
    """Common random numbers (DI): inputs of the same name in all systems use the same uniforms.

    Var(A − B) = Var(A) + Var(B) − 2·Cov(A, B). The covariance is positive if the systems respond to
    each input in the same direction; otherwise it can backfire.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> slow = vr.Experiment({"x": stats.expon(scale=1.1)}, lambda x: x, 10_000)
    >>> fast = vr.Experiment({"x": stats.expon(scale=1.0)}, lambda x: x, 10_000)
    >>> result = vr.common_random_numbers()(vr.difference(slow, fast)).run(seed=1)
    >>> round(result["y"].value, 2), round(result["y"].stderr, 3)
    (0.1, 0.001)
    """
    why = suspected("the systems respond alike to each input")
    return di.Common(inputs).using(why).named("CRN", labels=False)


def latin_hypercube(inputs: Names = None, *, randomisations: int | None = None) -> Technique:
    """Latin hypercube sampling (DI): every element of every input is stratified at once.

    It removes the variance of the part of Y that is a sum of one function of each element. The
    error comes from independent hypercubes, by default 16.

    >>> latin_hypercube().classes
    (DI,)
    """
    step = di.LatinHypercube(inputs, randomisations=randomisations)
    return step.using(suspected(formula("$Y$ is nearly additive in the inputs"))).named(
        "LHS", labels=False
    )


def sobol(inputs: Names = None, *, randomisations: int | None = None) -> Technique:
    """Randomised quasi-Monte Carlo (DI) on scrambled Sobol' points.

    If Y is smooth and depends mostly on a few leading elements, the variance falls almost as n⁻³.
    The error comes from independent scrambles, by default 16 to 31. Each has a power of 2 of
    points, so a little of the plan may go unused.

    >>> import numpy as np, vrtkit as vr
    >>> from scipy import stats
    >>> crude = vr.Experiment({"u": stats.uniform()}, lambda u: np.exp(u), plan=1000)
    >>> result = vr.sobol()(crude).run(seed=1)
    >>> result.replications, round(result["y"].value, 2)
    (992, 1.72)
    """
    step = di.Sobol(inputs, randomisations=randomisations)
    return step.using(suspected(formula("$Y$ is smooth, and a few elements matter most"))).named(
        "Sobol", labels=False
    )


def lattice(
    inputs: Names = None, *, randomisations: int | None = None, tent: bool = True
) -> Technique:
    """Randomised quasi-Monte Carlo (DI) on a shifted rank-1 lattice, under the tent map.

    Point i of n is U = 1 − |2·frac(i·z/n + Δ) − 1|, for a fixed vector z and a uniform shift Δ. If
    Y is smooth, and bounded with its slopes, the variance falls almost as n⁻⁴, where that of
    Sobol' points falls as n⁻³. The error comes from independent shifts, by default 16 to 31, each
    with a power of 2 of points. `tent=False` leaves U = frac(i·z/n + Δ), which is far better if Y
    is periodic already, as it is after `vr.widening`.

    >>> import numpy as np, vrtkit as vr
    >>> from scipy import stats
    >>> crude = vr.Experiment({"u": stats.uniform()}, lambda u: np.exp(u), plan=16_384)
    >>> round(vr.lattice()(crude).run(seed=1)["y"].value, 5)
    1.71828
    """
    step = di.Lattice(inputs, randomisations=randomisations, tent=tent)
    why = suspected(formula("$Y$ is smooth and bounded, in a few elements"))
    return step.using(why).named("lattice", labels=False)


def point_set(
    generator: Any, inputs: Names = None, *, randomisations: int | None = None
) -> Technique:
    """Randomised quasi-Monte Carlo (DI) on a point set of your own.

    `generator(n, d, rng)` returns n × d uniforms, randomised by the NumPy generator `rng` so that a
    point picked at random is uniform on the cube. A `scipy.stats.qmc` engine class will do too. The
    error comes from 16 to 31 independent sets, and n is a power of 2. If you fix `randomisations`,
    n is the plan divided by that. The first elements of all the inputs take the first dimensions.

    >>> import numpy as np, vrtkit as vr
    >>> from scipy import stats
    >>> def lattice(n, d, rng):
    ...     return (np.outer(np.arange(n), [1, 149][:d]) / n + rng.random(d)) % 1
    >>> crude = vr.Experiment({"u": stats.uniform()}, lambda u: np.exp(u), plan=8192)
    >>> round(vr.point_set(lattice)(crude).run(seed=1)["y"].value, 2)
    1.72
    """
    step = di.Points(generator, inputs, randomisations=randomisations)
    facts = suspected(formula("$Y$ is smooth")), known("each point is uniform on the cube")
    return step.using(*facts).named(step.generator.name, labels=False)


def moment_matching(inputs: Names = None, *, randomisations: int | None = None) -> Technique:
    """Moment matching (DI): in each set of n replications, Z becomes (Z − mean(Z)) / sd(Z).

    Z is the normal score of an element. It removes the variance of the part of Y that is linear or
    quadratic in each score. The error comes from independent sets, by default 16 to 31.

    Used as they are, such scores bias the estimate by a term of order 1/n for each element: their
    kurtosis is 3 − 6/(n + 1). With many elements that far exceeds the error. So each is moved to
    the normal score at the same quantile. That leaves no bias, and moments that match to order 1/n.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> crude = vr.Experiment({"z": stats.norm()}, lambda z: z + z**2 + z**3 / 100, plan=8192)
    >>> round(vr.moment_matching()(crude).run(seed=1)["y"].value, 2)
    1.0
    """
    why = suspected(formula("$Y$ is nearly quadratic in each normal score"))
    step = di.Points(matched, inputs, randomisations=randomisations)
    return step.using(why).named("moment matching", labels=False)


def principal_components(input: str) -> Technique:
    """Principal components (EA): the first uniforms steer the largest modes of a path.

    The input holds independent increments, with time along its first axis, and becomes Q·Z for an
    orthogonal Q. So its law, and the model, are unchanged. For one multivariate normal, the modes
    are those of its covariance. Alone it gains nothing; it makes strata and point sets bite.

    >>> (principal_components("z") >> sobol()).classes
    (EA, DI)
    """
    why = suspected(formula("$Y$ depends mostly on the path's broad shape"))
    return ea.PrincipalComponents(input).using(why).named("PCA", labels=False)


def brownian_bridge(input: str) -> Technique:
    """The Brownian bridge (EA): the first uniform fixes a path's end, the next its middle, …

    Like `principal_components`, it is an orthogonal map that makes strata and point sets bite. It
    suits an output that depends mostly on where the path ends.

    >>> brownian_bridge("z").classes
    (EA,)
    """
    why = suspected(formula("$Y$ depends mostly on the path's end"))
    return ea.BrownianBridge(input).using(why).named("bridge", labels=False)
