"""The cells of one or two classes that no function fills: a composition, or why there is none."""

from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.taxonomy.cells import cell
from vrtkit.transforms.catalogue import setups
from vrtkit.transforms.catalogue.entry import Entry
from vrtkit.transforms.catalogue.examples import Script

REASONS = FrozenMap(
    {
        cell("DR"): "A new law changes θ, and only a new g or a new h can undo that. Where θ "
        "happens not to depend on what was changed, it is the model that has been simplified.",
        cell("DR DI"): "DI keeps every marginal, so it cannot undo what DR did to θ.",
        cell("DR SA"): "With g and h as they were, every replication counts alike. An allocation "
        "restores θ only by restoring the law that is sampled, and then nothing of DR is left.",
        cell("DR AI"): "The same h of more arguments, or of fewer, still averages outputs under "
        "the new law. It takes an EI step to weight them.",
    }
)

_TAIL = """\
crude = vr.Experiment({"x": stats.norm()}, lambda x: x > 3, 100_000)
exact = {"y": stats.norm.sf(3)}"""

_EXCESS = """\
crude = vr.Experiment({"x": stats.norm()}, lambda x: np.maximum(x - 2, 0), 20_000)
exact = {"y": stats.norm.pdf(2) - 2 * stats.norm.sf(2)}"""

_SETTLING = """\
def settling(z):  # y ← y / 2 + z, from far above its steady state
    path = [50.0]
    for noise in z.sample(size=60):
        path.append(path[-1] / 2 + noise)
    return vr.Tally(path)
crude = vr.Experiment({"z": vr.Stream(stats.expon())}, settling, 400)
exact = {"y": 2}"""

_IN_SYSTEM = """\
def times(gap, service):  # M/M/1 at a load of a quarter
    gaps, works = gap.sample(size=100), service.sample(size=100)
    rise = np.append(0, np.cumsum(works[:-1] - gaps[1:]))
    delay = rise - np.minimum.accumulate(rise)
    return {"delay": vr.Tally(delay), "time": vr.Tally(delay + works)}
inputs = {"gap": vr.Stream(stats.expon(scale=4)), "service": vr.Stream(stats.expon())}
crude = vr.Experiment(inputs, times, 300, {"time": vr.Mean("time")})
exact = {"time": 4 / 3}"""


def _entry(
    name: str, title: str, setup: str, *steps: str, summary: str, helps: str, backfires: str
) -> Entry:
    lines = "\n    >> ".join(steps)
    return Entry(
        name=name,
        title=title,
        aliases=(),
        summary=summary,
        helps=helps,
        backfires=backfires,
        example=Script(setup, f'(\n    {lines}\n).named("{title.lower()}", labels=False)'),
        function=False,
    )


ENTRIES = (
    _entry(
        "self_weighting",
        "Self-weighting strata",
        setups.EXPONENTIAL,
        'vr.sa.Stratify("u", 10)',
        summary="Give each stratum its proportional share of the replications (SA). The plain mean "
        "is then the stratified one, so the statistic needs no change.",
        helps="When the strata's means differ.",
        backfires="When the shares cannot be met in whole replications. The result then warns.",
    ),
    _entry(
        "weighted_outputs",
        "Weighted outputs",
        _TAIL,
        'vr.dr.Replace({"x": stats.norm(3)})',
        "vr.ea.LikelihoodRatio()",
        'vr.ea.Define("y", lambda y, log: y * np.exp(log), reads=["y", "log ratio of x"])',
        summary="Importance sampling, with the likelihood ratio multiplied into the output (EA) "
        "after the law is replaced (DR). The statistic is the old mean of the old argument.",
        helps="For a mean, wherever importance sampling does.",
        backfires="For a quantile or a probability of that output, which is no longer the model's. "
        "And the result cannot check weights that it does not see.",
    ),
    _entry(
        "truncated_law",
        "Truncated sampling",
        _EXCESS,
        'vr.dr.Replace({"x": stats.truncnorm(2, np.inf)})',
        'vr.ei.Rescale("x", stats.norm.sf(2))',
        summary="Sample only where the output is not 0 (DR), and multiply the mean by the known "
        "probability of that (EI). The likelihood ratio is a constant, so it needs no new output "
        "and no new argument.",
        helps="When the output is known to be 0 outside a small region.",
        backfires="When it is not 0 there after all, which biases the estimate with no warning.",
    ),
    _entry(
        "bridged_points",
        "Points along a bridge",
        setups.model("asian_call(8192, dates=32)"),
        'vr.brownian_bridge("z")',
        "vr.sobol()",
        summary="Build a path so that its first uniforms matter most (EA), and take the uniforms "
        "from a point set, whose first dimensions are its best (DI).",
        helps="When the output depends mostly on the path's broad shape.",
        backfires="When it depends on fine detail, such as the largest single step.",
    ),
    _entry(
        "paired_strata",
        "Pairs within strata",
        setups.EXPONENTIAL,
        'vr.sa.Stratify("u", 10)',
        "vr.antithetic()",
        summary="Sample strata in proportion (SA), and mirror each draw within its stratum (DI).",
        helps="When the output is smooth, and so nearly straight across a narrow stratum.",
        backfires="When the strata are wide, and the output is symmetric within them.",
    ),
    _entry(
        "median_of_sets",
        "Median of randomisations",
        setups.EXPONENTIAL,
        "vr.sobol()",
        "vr.ei.OverUnits(np.median)",
        summary="Estimate from several randomisations of a point set (DI), and report the median "
        "of their estimates in the place of the mean (EI).",
        helps="When a few bad randomisations cause most of the error.",
        backfires="When their errors are skewed, so that the median is off. The interval allows "
        "for that, and is never narrower than the mean's.",
    ),
    _entry(
        "paired_warm_up",
        "Pairs after a warm-up",
        _SETTLING,
        "vr.antithetic()",
        "vr.warm_up(25)",
        summary="Run in antithetic pairs (DI), and keep the start of each run from the statistic "
        "(AI).",
        helps="When a steady-state output rises or falls with each draw, and runs start far off.",
        backfires="When the partners fall out of step, so that late observations are unrelated.",
    ),
    _entry(
        "bridged_strata",
        "Strata along a bridge",
        setups.model("asian_call(8000, dates=32)"),
        'vr.brownian_bridge("z")',
        'vr.sa.Stratify("z", 20)',
        summary="Build a path so that its first uniform fixes its end (EA), and sample that "
        "uniform's strata in proportion (SA).",
        helps="When the path's end explains much of the output.",
        backfires="When it explains little. Nothing is then gained, and nothing lost.",
    ),
    _entry(
        "main_part",
        "Separating the main part",
        setups.EXPONENTIAL,
        'vr.ea.Define("y", lambda y, u: y - (1 + u + u**2 / 2))',
        'vr.ei.Indirect("y", via=lambda y: y + 5 / 3)',
        summary="Take from the output a part whose mean is known (EA), and add that mean to the "
        "statistic (EI). It is a control with the coefficient 1, which the statistic never sees.",
        helps="When the part is close to the output.",
        backfires="When it varies more than twice as much as the output does.",
    ),
    _entry(
        "smoothed_warm_up",
        "Smoothing after a warm-up",
        _IN_SYSTEM,
        'vr.ea.Define("time", lambda delay: delay + 1)',
        "vr.warm_up(20)",
        summary="In each observation, put a known mean in the place of its draw (EA), and keep the "
        "start of each run from the statistic (AI).",
        helps="When that draw is much of the variance, as a service time is at a light load.",
        backfires="When the draw offsets the rest of the output, so that it lowered the variance.",
    ),
    _entry(
        "sequential_warm_up",
        "Sequential replication and deletion",
        _SETTLING,
        "vr.sa.Resize(vr.Precision(abs_tol=0.05))",
        "vr.warm_up(25)",
        summary="Replicate until the interval is narrow enough (SA), and keep the start of each "
        "run from the statistic (AI).",
        helps="When a steady-state mean is wanted to a set precision, and its variance is unknown.",
        backfires="When the warm-up is too short. More replications then only shrink the interval "
        "round a biased mean.",
    ),
)
