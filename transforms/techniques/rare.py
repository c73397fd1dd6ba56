"""Techniques for rare events of any shape. Pilots fit each, and never enter the estimate."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from vrtkit.taxonomy.classes import DependenceInduction
from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.knowledge import known, suspected
from vrtkit.taxonomy.notation import formula
from vrtkit.transforms.steps import ai, di, dr, ea, ei, sa
from vrtkit.transforms.techniques import importance as weighting
from vrtkit.transforms.techniques.correlation import Names


def _split(clones: DependenceInduction, fact: str, split: sa.Split) -> Technique:
    weight = ei.WeightBranches()
    return (
        clones.using(known(fact))
        >> split.using(suspected("rows at a higher level are nearer to the event"))
        >> ai.AdmitFor(weight, label="S")
        >> weight.using(known("the shares keep every mean"))
    )


def splitting(statistic: Names = None, *, fitted: Mapping[str, Any] | None = None) -> Technique:
    """Generalised splitting (DI, SA, AI, EI): rows that come nearer to a rare event get clones.

    Pilots fix rising levels of the output, each about five times rarer than the last, and the size
    of a move at each. Every replication is then a root. A row that reaches a level starts a chain
    of clones, each a step in normal scores that is kept if it is at the level too. Z averages, over
    the roots, the sum of S·Y over each one's rows, where S is a row's share of its tree. That is
    unbiased for every statistic, and needs no geometry, so it serves where no proposal fits.

    It aims at one probability, conditional mean, quantile or tail mean. The output must show how
    near the event is: a bare pass or fail has no levels. The plan pays for every row. `fitted` is
    for the advisor's code, and spares the pilots.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> x, tail = vr.Input(stats.norm(), size=20), {"p": vr.Probability("y", above=60)}
    >>> crude = vr.Experiment({"x": x}, lambda x: (x**2).sum(axis=1), 400_000, tail)
    >>> found = vr.splitting()(crude).run(seed=1)["p"]
    >>> bool(abs(found.value - stats.chi2.sf(60, 20)) < 4 * found.stderr < 2e-6)
    True
    """
    clones, split = di.MoveClones(statistic, fitted=fitted), sa.Split(statistic, fitted=fitted)
    return _split(clones, "a move keeps the law of the scores", split).named(
        "splitting", labels=False
    )


def path_splitting(
    importance: Callable[..., Any] | str | None = None,
    statistic: Names = None,
    *,
    roulette: bool = True,
    fitted: Mapping[str, Any] | None = None,
) -> Technique:
    """Splitting along a path (DI, SA, AI, EI), for a model of streams or a captured program.

    A path whose importance reaches a level gets clones. Each runs the model from its start, on its
    parent's draws up to the crossing and on its own after that, so no state is ever copied. With
    `roulette`, half of the paths that have fallen far from their peak are abandoned, and the rest
    count double. Z is as in `vr.splitting`, and is unbiased whatever the importance.

    `importance` is a function that is called before each draw, and whose parameters name the
    model's own variables, as in `lambda queue: len(queue)`. Or it names an output, by default the
    event's, and pilots find the variable whose peak goes with that.

    >>> import vrtkit as vr
    >>> def busy_period(coin):
    ...     present = highest = 1
    ...     while 0 < present < 12:
    ...         present += 1 if coin.sample() < 1 / 3 else -1
    ...         highest = max(highest, present)
    ...     return highest
    >>> full = {"p": vr.Probability("y", above=11)}
    >>> crude = vr.Experiment({"coin": vr.Stream()}, busy_period, 10_000, full)
    >>> found = vr.path_splitting(lambda present: present)(crude).run(seed=1)["p"]
    >>> abs(found.value - 1 / (2**12 - 1)) < 4 * found.stderr < 2e-4
    True
    """
    clones = di.ReplayClones(statistic, importance=importance, roulette=roulette, fitted=fitted)
    split = sa.Split(statistic, paths=True, fitted=fitted)
    return _split(clones, "later draws are independent of earlier ones", split).named(
        "path splitting", labels=False
    )


def shaped_proposal(
    statistic: Names = None, *, fitted: Sequence[Mapping[str, Any]] | None = None
) -> Technique:
    """Importance sampling (DR, EA, AI, EI) from a mixture that takes the shape of a rare event.

    Pilots climb to the event, look all round for other regions, and fit a part to each. In normal
    scores, a part can shift, turn, bend, widen and shrink. Its first coordinate crosses the
    boundary, so `>> vr.sobol()` gains much more. It helps unless the event has more directions than
    pilots can learn; `vr.splitting` serves then. `fitted` is for the advisor's code.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> x, tail = vr.Input(stats.norm(), size=20), {"p": vr.Probability("y", above=60)}
    >>> crude = vr.Experiment({"x": x}, lambda x: (x**2).sum(axis=1), 20_000, tail)
    >>> f"{vr.shaped_proposal()(crude).run(seed=1)['p'].value:.0e}"
    '7e-06'
    """
    replace = dr.ShapeProposal(statistic, fitted=fitted)
    return weighting.weighted(replace, ea.LikelihoodRatio(), False).named(
        "shaped proposal", labels=False
    )


def line_sampling(statistic: Names = None, *, fitted: Mapping[str, Any] | None = None) -> Technique:
    """Line sampling (EA, AI, EI): line integration, with a direction for each region of an event.

    Pilots find the regions, as for `vr.shaped_proposal`. Each replication takes a line across one
    of them, finds where it meets the boundary, and integrates beyond that. Random nodes on both
    sides keep it unbiased wherever the root is put. It helps most where boundaries are nearly flat
    in normal scores. It serves a probability or a conditional mean, at 7 rows a line, or 11 if the
    model gives only a pass or a fail. `fitted` is for the advisor's code.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> x, tail = vr.Input(stats.norm(), size=4), {"p": vr.Probability("y", above=10)}
    >>> crude = vr.Experiment({"x": x}, lambda x: abs(x.sum(axis=1)), 10_000, tail)
    >>> f"{vr.line_sampling()(crude).run(seed=1)['p'].value:.1e}"
    '5.7e-07'
    """
    lines, average = ea.SampleLines(statistic, fitted=fitted), ei.AverageLines(statistic)
    why, fact = (
        suspected("each region is crossed in one direction"),
        known(formula("$E[L] = E[Y]$")),
    )
    return (lines.using(why) >> ai.AdmitFor(average, label="L") >> average.using(fact)).named(
        "line sampling", labels=False
    )


def active_surrogate(
    statistic: Names = None, *, fitted: Sequence[Mapping[str, Any]] | None = None
) -> Technique:
    """A surrogate as proposal and control (DR, EA, AI, EI, EA, AI, EI), for a costly model.

    Pilots learn a Gaussian process from at most 280 rows, chosen where its side of the boundary is
    in doubt. A shaped proposal is fitted to it, and it gives a control of known mean. It is never
    trusted: Z = mean(Y·W) − b·mean(C) averages the model's own outputs, so a poor surrogate costs
    variance and adds no bias. It takes about a second, and up to 24 inputs. `fitted` is for the
    advisor's code.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> inputs, tail = {"a": stats.norm(), "b": stats.norm()}, {"p": vr.Probability("y", above=6)}
    >>> crude = vr.Experiment(inputs, lambda a, b: a + b, 600, tail)
    >>> f"{vr.active_surrogate()(crude).run(seed=1)['p'].value:.1e}"
    '1.1e-05'
    """
    replace = dr.ShapeProposal(statistic, surrogate=True, fitted=fitted)
    echo, control = ea.EchoSurrogate(statistic, fitted=fitted), ei.ControlByEcho()
    return (
        weighting.weighted(replace, ea.LikelihoodRatio(), False)
        >> echo.using(suspected("the surrogate is close to the model"))
        >> ai.AdmitFor(control, label="C")
        >> control.using(known(formula("$E[C] = 0$")))
    ).named("active surrogate", labels=False)
