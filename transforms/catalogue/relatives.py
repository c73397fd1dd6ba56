"""The library's other techniques, each a relative of one or more of the paper's seven."""

from vrtkit.transforms.catalogue import setups
from vrtkit.transforms.catalogue.entry import Entry
from vrtkit.transforms.catalogue.examples import Script

ENTRIES = (
    Entry(
        name="swapped",
        title="Swapped streams",
        aliases=("swap", "stream swapping", "antithetic swapping"),
        summary="Run pairs, in the second of which two inputs exchange their random numbers.",
        helps="When the two inputs push the output in opposite directions, as interarrival and "
        "service times do.",
        backfires="When they push it the same way, which correlates the pair positively.",
        example=Script(setups.QUEUE, 'vr.swapped("arrival", "service")'),
    ),
    Entry(
        name="latin_hypercube",
        title="Latin hypercube sampling",
        aliases=("LHS", "Latin hypercubes"),
        summary="Spread every element of every input evenly over its range, and match the "
        "elements up at random.",
        helps="When the output is nearly a sum of one function of each element.",
        backfires="When the output is mostly interactions. Little is gained then, and the error "
        "has few degrees of freedom.",
        example=Script(setups.QUEUE, "vr.latin_hypercube()"),
    ),
    Entry(
        name="sobol",
        title="Sobol' points",
        aliases=(
            "quasi-Monte Carlo",
            "QMC",
            "RQMC",
            "randomised quasi-Monte Carlo",
            "scrambled nets",
            "low-discrepancy sequences",
        ),
        summary="Take the uniforms from scrambled point sets that fill the unit cube more evenly "
        "than chance does.",
        helps="When the output is smooth and depends mostly on a few leading elements.",
        backfires="When the output is rough in many dimensions. Little is gained then, and the "
        "error has few degrees of freedom.",
        example=Script(setups.EXPONENTIAL, "vr.sobol()"),
    ),
    Entry(
        name="lattice",
        title="Lattice rules",
        aliases=("rank-1 lattice", "shifted lattices", "good lattice points", "tent transform"),
        summary="Take the uniforms from randomly shifted lattices, folded by the tent map so that "
        "the output need not be periodic.",
        helps="When the output is a smooth function of a few bounded inputs.",
        backfires="When the output is rough, or has many or unbounded inputs. Sobol' points then "
        "do better.",
        example=Script(setups.EXPONENTIAL, "vr.lattice()"),
    ),
    Entry(
        name="point_set",
        title="A point set of your own",
        aliases=("custom point set",),
        summary="Take the uniforms from independent randomisations of any point set that a "
        "function, or one of SciPy's engines, can make.",
        helps="When the set integrates functions like the output better than chance does.",
        backfires="When the set's weak directions are those in which the output varies. A set "
        "that is not uniform on the cube biases the estimate.",
        example=Script(setups.EXPONENTIAL, 'vr.point_set(stats.qmc.Halton).named("point set")'),
    ),
    Entry(
        name="moment_matching",
        title="Moment matching",
        aliases=("quadratic resampling", "matched moments"),
        summary="Shift and scale each element's normal scores, so that their sample mean and "
        "variance are right. That alone has a bias of order 1/n in sets of n, which a small "
        "correction of each score removes.",
        helps="When the output is nearly a sum of a quadratic in each normal score.",
        backfires="When the output is mostly interactions. Little is gained then, and the error "
        "has few degrees of freedom.",
        example=Script(setups.EXPONENTIAL, "vr.moment_matching()"),
    ),
    Entry(
        name="principal_components",
        title="Principal components",
        aliases=("PCA", "PCA construction", "Karhunen-Loève expansion"),
        summary="Rebuild a Gaussian path so that the first uniforms steer its broadest movements. "
        "Its law is unchanged.",
        helps="With strata or point sets, when the output depends on the path's overall shape.",
        backfires="Alone, since it costs a matrix product and changes no variance; or when the "
        "output depends on single increments.",
        example=Script(setups.ASIAN_ON_POINTS, 'vr.principal_components("z")'),
    ),
    Entry(
        name="brownian_bridge",
        title="Brownian bridge",
        aliases=("bridge", "bridge construction"),
        summary="Rebuild a Gaussian path from its end, then its middle, and so on. Its law is "
        "unchanged.",
        helps="With strata or point sets, when the output depends mostly on where the path ends.",
        backfires="Alone, since it changes no variance; or when the output depends on single "
        "increments.",
        example=Script(setups.ASIAN_ON_POINTS, 'vr.brownian_bridge("z")'),
    ),
    Entry(
        name="learned_rotation",
        title="Learned rotation",
        aliases=("rotation", "active subspaces", "gradient PCA", "linear transformation method"),
        summary="Rebuild an array input so that the first uniforms steer the directions in which "
        "pilot runs show the model to vary. Its law is unchanged.",
        helps="With strata or point sets, when the output depends mostly on a few sums of the "
        "elements.",
        backfires="Alone, since it changes no variance; or when the output is a sum of one "
        "function of each element, which a point set does best on as it is.",
        example=Script(setups.ASIAN_ON_POINTS, "vr.learned_rotation()"),
    ),
    Entry(
        name="line_integration",
        title="Line integration",
        aliases=("lines", "preintegration", "numerical smoothing", "numerical conditioning"),
        summary="Integrate the model along the direction that matters most, from a few more of its "
        "rows on a line through each replication. The integral is a new output (EA), which the "
        "statistics admit (AI) and average in the old one's place (EI).",
        helps="When the output has a jump or a kink across one direction, above all under a point "
        "set.",
        backfires="When no direction dominates, so that the further rows buy little; or when a "
        "rare event also happens away from that direction.",
        example=Script(setups.DIGITAL, "vr.line_integration()"),
    ),
    Entry(
        name="surrogate_controls",
        title="Surrogate controls",
        aliases=("surrogate", "polynomial chaos controls", "polynomial controls"),
        summary="Fit a sparse orthogonal polynomial to pilot runs. It is a new output (EA), which "
        "the statistics admit (AI) and use as a control whose mean is exactly 0 (EI).",
        helps="When the output is smooth, and a few elements or interactions matter most.",
        backfires="When the output is rough, or the model is cheaper than the polynomial.",
        example=Script(setups.SMOOTH, "vr.surrogate_controls()"),
    ),
    Entry(
        name="external_controls",
        title="External controls",
        aliases=("external CV", "external control variates"),
        summary="Run a similar system with a known answer on the same numbers, and use its output "
        "as a control.",
        helps="When a tractable model follows the real one closely.",
        backfires="When the correlation is too weak to repay running a second system.",
        example=Script(setups.SIMILAR_SYSTEM, 'vr.external_controls({"simple.y": 2})'),
    ),
    Entry(
        name="best_combination",
        title="Best combination",
        aliases=("combination", "combined estimators", "multiple estimators"),
        summary="Mix outputs that have the same mean, with the weights that give the least "
        "variance.",
        helps="When the outputs' errors are negatively or weakly correlated, or differ in size.",
        backfires="When the weights are fitted on few replications. If the means differ, the "
        "estimate is biased.",
        example=Script(setups.TWO_ESTIMATORS, 'vr.best_combination(["circle", "arctan"])'),
    ),
    Entry(
        name="indirect_estimation",
        title="Indirect estimation",
        aliases=("indirect", "Little's law", "indirect measures"),
        summary="Estimate another quantity, and reach the one you want through a relation that is "
        "known to hold.",
        helps="When the relation replaces a noisy part by its known mean.",
        backfires="When the part replaced was cancelling other noise, or the other quantity is "
        "harder to estimate.",
        example=Script(
            setups.TIME_IN_SYSTEM, 'vr.indirect_estimation("y", via=lambda delay: delay + 3)'
        ),
    ),
    Entry(
        name="exponential_tilting",
        title="Exponential tilting",
        aliases=(
            "tilting",
            "exponential twisting",
            "exponential change of measure",
            "Esscher transform",
        ),
        summary="Importance sampling from the density times exp(t·x), with t chosen to make the "
        "rare sum typical.",
        helps="When light-tailed terms must all be a little large for the event to happen.",
        backfires="When the tilt overshoots, or the event can also happen in a direction that the "
        "tilt makes rarer.",
        example=Script(setups.SUM_TAIL, 'vr.exponential_tilting("x", mean=20)'),
    ),
    Entry(
        name="cross_entropy",
        title="Cross-entropy method",
        aliases=("adaptive importance sampling",),
        summary="Importance sampling from a proposal that pilot runs fit, climbing towards the "
        "rare event by levels.",
        helps="When an event is rare and you know no good proposal.",
        backfires="When the pilots miss one of the ways in which the event happens, or the plan "
        "is too small to pay for them.",
        example=Script(setups.SUM_TAIL, "vr.cross_entropy()"),
    ),
    Entry(
        name="widening",
        title="Widening",
        aliases=("periodisation", "boundary damping"),
        summary="Importance sampling from wider normal scores, so that the weighted output fades "
        "out at the faces of the unit cube.",
        helps="With a large lattice that has no tent, when the output is a smooth function of up "
        "to six elements or so.",
        backfires="Alone, or with more elements, since the weights add variance; or when the "
        "model fails far out in its inputs' tails.",
        example=Script(setups.ON_LATTICE, "vr.widening()"),
    ),
    Entry(
        name="what_if",
        title="What-if estimation",
        aliases=("what-if analysis", "scenario reweighting"),
        summary="Reweight one run to estimate the same statistics under other input laws as well.",
        helps="When the scenarios are close to the law sampled, so that one run serves for "
        "several.",
        backfires="When the laws differ much or in many elements, so that a few weights dominate.",
        example=Script(setups.SCENARIO, 'vr.what_if("faster", {"x": stats.expon(scale=0.8)})'),
    ),
    Entry(
        name="replace_and_allocate",
        title="Replace and allocate",
        aliases=("stratified importance sampling",),
        summary="Replace an input's law so that its tail spans many strata, then allocate "
        "replications among them optimally.",
        helps="When the variance lies far in a tail and you have only a rough proposal.",
        backfires="When the plan is too small for a pilot to measure every stratum.",
        example=Script(setups.NORMAL_TAIL, 'vr.replace_and_allocate("x", stats.norm(3, 2))'),
    ),
    Entry(
        name="warm_up",
        title="Warm-up deletion",
        aliases=(
            "truncation",
            "burn-in",
            "initial transient deletion",
            "replication-deletion",
            "MSER",
        ),
        summary="Ignore the start of every run. It removes bias in a steady-state mean, and does "
        "not aim at variance. It is AI and not SA: every observation is still made, and the same "
        "average is given fewer of them.",
        helps="When runs start far from the steady state and are short enough for that to matter.",
        backfires="When it deletes more than the transient, which only adds variance.",
        example=Script(setups.steady(1500, 50), "vr.warm_up(25)"),
    ),
    Entry(
        name="batch_means",
        title="Batch means",
        aliases=("batching", "non-overlapping batch means"),
        summary="Cut long runs into stretches that serve as the independent units. It gives an "
        "error, not a smaller variance. It is EI and not SA: no effort moves, and the same "
        "observations go into another formula for the error.",
        helps="When you can afford only one long run, or a few.",
        backfires="When a batch is short beside the model's memory, so that the error is "
        "understated.",
        example=Script(setups.steady(1, 100_000), "vr.batch_means(20)"),
    ),
    Entry(
        name="regenerative",
        title="Regenerative method",
        aliases=("cycles", "regenerative cycles", "regenerative simulation"),
        summary="Cut a run where the model starts afresh, into independent cycles. It gives an "
        "error with no warm-up. It is not SA, as the run is no longer or shorter. The statistic is "
        "given only the whole cycles (AI), and takes its error from them (EI).",
        helps="When the model often returns to one state, as a lightly loaded queue returns to "
        "empty.",
        backfires="When returns are rare, so that a run holds few cycles and the ratio is biased.",
        example=Script(setups.steady(1, 100_000), 'vr.regenerative("y", state=0)'),
    ),
    Entry(
        name="conditional_monte_carlo",
        title="Trotter and Tukey's conditional Monte Carlo",
        aliases=("Trotter-Tukey", "conditional sampling"),
        summary="Estimate a statistic given an event of probability 0. Each draw is mapped onto "
        "the condition before the model reads it, and gets a weight: both are new functions of the "
        "inputs (EA). The statistics admit the weights (AI) and average by them (EI). The inputs "
        "keep their law, so unlike importance sampling it has no DR.",
        helps="When a crude run could only keep the draws that come near the condition, which is "
        "wasteful and biased.",
        backfires="When the map takes most draws to unlikely points, as scaling does for a far "
        "value of a sum of heavy-tailed inputs. The weights are then wild, and the result warns.",
        example=Script(setups.FIXED_SUM, "vr.conditional_monte_carlo(lambda x: x.sum(axis=1), 10)"),
    ),
)
