"""Techniques that use the known probabilities of strata."""

from collections.abc import Iterable, Mapping, Sequence

from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.knowledge import known, suspected
from vrtkit.taxonomy.notation import formula, listed
from vrtkit.transforms.steps import ai, ei, sa

_PROBABILITIES = known(formula("the strata's probabilities $p_j$"))
_DIFFERS = "$Y$'s mean differs between strata of {}"


def stratified(
    input: str | Iterable[str],
    strata: int | None = None,
    *,
    boundaries: Sequence[float] | None = None,
    allocation: str | Sequence[float] = "proportional",
    statistic: str | None = None,
    stratum_means: Mapping[int, float | Mapping[str, float]] | None = None,
) -> Technique:
    """Stratified sampling (SA, EI): Z = Σ p_j · mean(Y in stratum j), with each n_j fixed.

    Proportional allocation removes the variance between the strata's means, and never adds any.

    `input` is an input, one element such as "x[3]", or a list of them, cut into a grid. An array
    stands for its first element. There are 10 equally likely strata, or `strata` of them (a
    discrete law gets as many as its values allow), or (−∞, b₁], (b₁, b₂], … for given `boundaries`.
    `allocation` is "proportional", the strata's shares, or "neyman", for which a pilot finds
    n_j ∝ p_j·σ_j, for one `statistic` or for all. `stratum_means` maps strata, numbered from 0, to
    the statistic's mean there, or to each statistic's by name. Those strata are not sampled.

    >>> import numpy as np, vrtkit as vr
    >>> from scipy import stats
    >>> crude = vr.Experiment({"u": stats.uniform()}, lambda u: np.exp(u), plan=10_000)
    >>> round(vr.stratified("u", strata=10)(crude).run(seed=1)["y"].stderr, 4)
    0.0005
    """
    weigh = ei.WeightStrata(stratum_means=stratum_means)
    allocate = sa.Stratify(
        input,
        strata,
        boundaries=boundaries,
        allocation=allocation,
        statistic=statistic,
        skip=tuple(weigh.stratum_means),
    )
    facts = [_PROBABILITIES]
    facts += [known("the mean in each stratum that is skipped")] * bool(stratum_means)
    why = suspected(formula(_DIFFERS, listed(allocate.inputs)))
    return (allocate.using(why) >> weigh.using(*facts)).named("STRAT", labels=False)


def poststratified(
    input: str,
    strata: int | None = None,
    *,
    boundaries: Sequence[float] | None = None,
    probabilities: Sequence[float] | None = None,
) -> Technique:
    """Poststratification (AI, EI): Z = Σ p_j · mean(Y in stratum j), with each n_j left to chance.

    With many replications in each stratum it gains as much as proportional stratification. The
    strata are given as in `stratified`. It also works on an output, given `boundaries` and the
    known `probabilities` of the strata that they make.

    >>> import numpy as np, vrtkit as vr
    >>> from scipy import stats
    >>> crude = vr.Experiment({"u": stats.uniform()}, lambda u: np.exp(u), plan=10_000)
    >>> round(vr.poststratified("u", strata=10)(crude).run(seed=1)["y"].stderr, 4)
    0.0005
    """
    step = ei.Poststratify(input, strata, boundaries=boundaries, probabilities=probabilities)
    admit = ai.AdmitFor(step, label=input)
    why = suspected(formula(_DIFFERS, input))
    return (admit.using(why) >> step.using(_PROBABILITIES)).named("PSTRAT", labels=False)
