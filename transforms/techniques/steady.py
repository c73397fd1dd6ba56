"""Techniques for the steady state of a model whose outputs are series."""

from vrtkit.taxonomy.composition import Technique
from vrtkit.taxonomy.knowledge import known
from vrtkit.transforms.steps import ai, ei
from vrtkit.transforms.steps.steady import BatchCycles


def warm_up(length: float | str = "mser") -> Technique:
    """Warm-up deletion (AI): statistics ignore the start of every series.

    θ becomes the steady-state mean, if what is left is near enough to it. `length` is a time, or a
    number of observations for a Tally without times. "mser" finds it from pilot runs, or from the
    model's trial run if the plan is under 20. The units remain the replications.

    >>> import vrtkit as vr
    >>> def settling(u):
    ...     return vr.Tally([0.5**k + u.sample() for k in range(50)])
    >>> crude = vr.Experiment({"u": vr.Stream()}, settling, plan=1000)
    >>> round(vr.warm_up(10)(crude).run(seed=1)["y"].value, 2)
    0.5
    """
    return (
        ai.WarmUp(length)
        .using(known("the model settles to a steady state"))
        .named("warm-up", labels=False)
    )


def batch_means(batches: int = 20) -> Technique:
    """Batch means (EI): the error comes from equal stretches of each run, so one run is enough.

    A batch must be long beside the model's memory. The result warns if successive batches are
    correlated. Put `vr.warm_up` before it, unless the runs start in the steady state.

    >>> import vrtkit as vr
    >>> def noise(u):
    ...     return vr.Tally(u.sample(size=10_000))
    >>> result = vr.batch_means()(vr.Experiment({"u": vr.Stream()}, noise, plan=1)).run(seed=1)
    >>> round(result["y"].value, 1), round(result["y"].df)
    (0.5, 19)
    """
    fact = known("a batch outlasts the model's memory")
    return ei.Batch(batches).using(fact).named("batch means", labels=False)


def regenerative(output: str, state: float = 0, *, batches: int = 32) -> Technique:
    """Regenerative cycles (AI, EI): Z = Σ cycles' totals / Σ cycles' lengths, with no warm-up.

    The model must start afresh whenever the series `output` comes to `state`, as a queue does when
    a customer finds it empty. What comes before the first cycle and after the last is dropped. The
    cycles are independent, and are gathered into `batches` that cover equal stretches of the run,
    so that systems on common numbers, whose cycles differ, are still compared like with like.

    >>> import vrtkit as vr
    >>> def walk(u):
    ...     path = [0]
    ...     for _ in range(20_000):
    ...         path.append(max(path[-1] + (1 if u.sample() < 0.25 else -1), 0))
    ...     return vr.Tally(path)
    >>> crude = vr.Experiment({"u": vr.Stream()}, walk, plan=1)
    >>> round(vr.regenerative("y", 0)(crude).run(seed=1)["y"].value, 1)
    0.5
    """
    step = ai.WholeCycles(output, state)
    whole = step.using(known(f"the model starts afresh at {output} = {step.state:g}"))
    gathered = BatchCycles(batches).using(known("cycles are independent"))
    return (whole >> gathered).named("cycles", labels=False)
