"""Techniques that sample from one law and weight towards another."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from vrtkit.taxonomy.classes import DistributionReplacement
from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.knowledge import known, suspected
from vrtkit.taxonomy.notation import formula
from vrtkit.transforms.steps import ai, dr, ea, ei
from vrtkit.transforms.techniques.correlation import Names
from vrtkit.transforms.techniques.stratification import stratified


def weighted(
    replace: DistributionReplacement, ratio: ea.LikelihoodRatio, self_normalised: bool
) -> Technique:
    weight = ei.Weight(self_normalised=self_normalised)
    facts = [known(formula("the densities $f$ and $f′$"))]
    facts += [known(formula("$Y$ is 0 wherever $f′$ is"))] * ratio.zero_outside
    return (
        replace.using(suspected(formula("where $|Y|·f$ is large")))
        >> ratio.using(*facts)
        >> ai.AdmitFor(weight, label="W")
        >> weight
    )


def importance_sampling(
    proposals: Mapping[str, Any],
    *,
    defensive: float | None = None,
    self_normalised: bool = False,
    zero_outside: bool = False,
) -> Technique:
    """Importance sampling (DR, EA, AI, EI): draw from f′, and average Y·W with W = f / f′.

    It helps if f′ is nearly proportional to |Y|·f, and can make the variance infinite if f′ has
    lighter tails than that; the result then warns. `proposals` maps inputs to distributions, among
    them `vr.Mixture`. `defensive` is a share of the draws left to the crude law, which bounds each
    input's ratio. `self_normalised` divides by the mean weight, which suits a Y far from 0 and not
    a rare event. A proposal must reach wherever f does, unless `zero_outside` says Y is 0 there.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> tail = {"p": vr.Probability("y", above=5)}
    >>> crude = vr.Experiment({"x": stats.norm()}, lambda x: x, 100_000, tail)
    >>> result = vr.importance_sampling({"x": stats.norm(5)})(crude).run(seed=1)
    >>> f"{result['p'].value:.0e}"
    '3e-07'
    """
    replace = dr.Replace(proposals, defensive=defensive)
    ratio = ea.LikelihoodRatio(replace.distributions, zero_outside=zero_outside)
    return weighted(replace, ratio, self_normalised).named("IS", labels=False)


def widening(inputs: Names = None, *, factor: float = dr.WIDER) -> Technique:
    """Importance sampling (DR, EA, AI, EI) from normal scores that are `factor` times as wide.

    It is made for `vr.lattice(tent=False)`. Y·W then fades out at the faces of the unit cube, and
    so is smoothly periodic. For a smooth Y of up to six elements or so, the error on a large
    lattice can fall a thousandfold. On independent draws it adds variance, as each element
    multiplies the weights' mean square by factor² / √(2·factor² − 1). They are self-normalised.

    >>> import numpy as np, vrtkit as vr
    >>> from scipy import stats
    >>> crude = vr.Experiment({"z": vr.Input(stats.norm(), 2)}, lambda z: np.exp(z.sum(1)), 8192)
    >>> round((vr.widening() >> vr.lattice(tent=False))(crude).run(seed=1)["y"].value, 3)
    2.718
    """
    step = dr.Widen(inputs, factor=factor)
    return weighted(step, ea.LikelihoodRatio(inputs), True).named("widening", labels=False)


def exponential_tilting(
    inputs: str | Iterable[str],
    *,
    tilt: float | None = None,
    mean: float | None = None,
    defensive: float | None = None,
    self_normalised: bool = False,
) -> Technique:
    """Importance sampling (DR, EA, AI, EI) from f′(x) = exp(t·x) · f(x) / M(t).

    Give the `tilt` t, or the `mean` that the sum of all the inputs' elements should have. For
    P(sum > a), `mean=a` is close to the best. A stream, or a program's place, counts as one draw.
    It takes normal, multivariate normal, exponential, gamma, Erlang, chi-squared, uniform,
    Bernoulli, binomial, Poisson, geometric, negative binomial and finite discrete laws.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> x, tail = vr.Input(stats.expon(), size=10), {"p": vr.Probability("y", above=40)}
    >>> crude = vr.Experiment({"x": x}, lambda x: x.sum(axis=1), 100_000, tail)
    >>> f"{vr.exponential_tilting('x', mean=40)(crude).run(seed=1)['p'].value:.0e}"
    '4e-09'
    """
    replace = dr.Tilt(inputs, tilt=tilt, mean=mean, defensive=defensive)
    return weighted(replace, ea.LikelihoodRatio(replace.names), self_normalised).named(
        "tilting", labels=False
    )


def cross_entropy(
    statistic: Names = None,
    *,
    inputs: Names = None,
    defensive: float | None = None,
    self_normalised: bool = False,
) -> Technique:
    """Importance sampling (DR, EA, AI, EI) from a proposal that pilot runs fit for one statistic.

    The pilots climb towards a rare event by levels. Each minimises the cross-entropy to |Y|·f over
    the inputs' tilts, with a mixture component for each separate region that it finds. Others
    look all round for regions that the climb passed by. They take at most half of the plan, and a
    region that none of them visits is missed. Several statistics, or an array's elements, get a
    mixture of their proposals.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> x, tail = vr.Input(stats.expon(), size=10), {"p": vr.Probability("y", above=40)}
    >>> crude = vr.Experiment({"x": x}, lambda x: x.sum(axis=1), 100_000, tail)
    >>> f"{vr.cross_entropy()(crude).run(seed=1)['p'].value:.0e}"
    '4e-09'
    """
    replace = dr.FitByCrossEntropy(statistic, inputs=inputs, defensive=defensive)
    ratio = ea.LikelihoodRatio(replace.names)
    return weighted(replace, ratio, self_normalised).named("cross-entropy", labels=False)


def what_if(scenario: str, distributions: Mapping[str, Any]) -> Technique:
    """Estimate every statistic under other input laws too, from the same run (EA, AI, EI).

    Statistic s gains a twin, "s | scenario", which averages Y times the scenario's density over
    the density sampled. The two laws must be close, the more so the more elements they cover.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> crude = vr.Experiment({"x": stats.expon()}, lambda x: x, 100_000)
    >>> result = vr.what_if("faster", {"x": stats.expon(scale=0.8)})(crude).run(seed=1)
    >>> {name: round(estimate.value, 1) for name, estimate in result.items()}
    {'y': 1.0, 'y | faster': 0.8}
    """
    ratio, weight = ea.ScenarioRatio(scenario, distributions), ei.Reweight(scenario)
    fact = known(f"the densities in {scenario}")
    return (ratio.using(fact) >> ai.AdmitFor(weight, label="W") >> weight).named(
        "what-if", labels=False
    )


def replace_and_allocate(
    input: str,
    distribution: Any,
    strata: int | None = None,
    *,
    boundaries: Sequence[float] | None = None,
    statistic: str | None = None,
) -> Technique:
    """Replace an input's law so that optimal allocation becomes possible (DR, EA, AI, EI, SA, EI).

    When all the variance lies far in a tail, the crude law's strata cannot be allocated to it: one
    stratum holds the whole tail, and a pilot sees nothing there. Under `distribution` the tail
    spans many strata, and Neyman allocation then corrects the proposal stratum by stratum.

    >>> from scipy import stats
    >>> replace_and_allocate("x", stats.norm(3, 2)).classes
    (DR, EA, AI, EI, SA, EI)
    """
    allocate = stratified(
        input, strata, boundaries=boundaries, allocation="neyman", statistic=statistic
    )
    return (importance_sampling({input: distribution}) >> allocate).named(
        "replace and allocate", labels=False
    )
