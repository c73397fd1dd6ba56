"""The seven techniques that the paper decomposes, in its order."""

from vrtkit.transforms.catalogue import setups
from vrtkit.transforms.catalogue.entry import Entry
from vrtkit.transforms.catalogue.examples import Script

ENTRIES = (
    Entry(
        name="antithetic",
        title="Antithetic variates",
        aliases=("AV", "antithetic sampling", "antithetic variables", "rotation sampling"),
        summary="Run replications in pairs, one on U and one on 1 − U, so that their errors tend "
        "to cancel.",
        helps="When the output is monotone in each input, and most when it is nearly linear in "
        "the uniforms.",
        backfires="When the output is symmetric about the middle of an input. The two runs then "
        "agree, and the variance doubles.",
        example=Script(setups.EXPONENTIAL, "vr.antithetic()"),
    ),
    Entry(
        name="common_random_numbers",
        title="Common random numbers",
        aliases=("CRN", "correlated sampling", "matched streams", "matched pairs"),
        summary="Drive the systems under comparison with the same uniforms, so that shared luck "
        "drops out of their difference.",
        helps="When the systems are similar, and each number serves the same purpose in both.",
        backfires="When the systems respond to an input in opposite directions. If their draws "
        "fall out of step, the gain fades.",
        example=Script(setups.TWO_QUEUES, "vr.common_random_numbers()"),
    ),
    Entry(
        name="control_variates",
        title="Control variates",
        aliases=(
            "CV",
            "regression sampling",
            "control variables",
            "concomitant variables",
            "internal controls",
            "regression estimator",
            "ratio estimator",
        ),
        summary="Watch a quantity whose mean is known, and correct the estimate in proportion to "
        "that quantity's error.",
        helps="When the control is strongly correlated with the output: a share ρ² of the "
        "variance goes.",
        backfires="When many controls are fitted on few replications, or a control costs more "
        "time than it saves. A wrong known mean biases the estimate.",
        example=Script(setups.EXPONENTIAL, 'vr.control_variates({"u": 0.5})'),
    ),
    Entry(
        name="stratified",
        title="Stratified sampling",
        aliases=(
            "STRAT",
            "stratification",
            "proportional allocation",
            "Neyman allocation",
            "optimal allocation",
        ),
        summary="Cut an input's range into strata, fix each one's number of replications, and "
        "weight its mean by its probability.",
        helps="When the output's mean differs between the strata. Proportional allocation never "
        "adds variance.",
        backfires="When an allocation of your own starves a stratum in which the output varies "
        "widely.",
        example=Script(setups.EXPONENTIAL, 'vr.stratified("u", strata=10)'),
    ),
    Entry(
        name="poststratified",
        title="Poststratification",
        aliases=(
            "PSTRAT",
            "poststratified sampling",
            "poststratifying the sample",
            "stratification after sampling",
        ),
        summary="Sample as usual, sort the replications into strata afterwards, and weight each "
        "stratum's mean by its probability.",
        helps="When the output's mean differs between strata that you can recognise but cannot "
        "sample from.",
        backfires="When the strata are so many that some get very few replications. Wrong "
        "probabilities bias the estimate.",
        example=Script(setups.EXPONENTIAL, 'vr.poststratified("u", strata=10)'),
    ),
    Entry(
        name="conditional_expectation",
        title="Conditional expectations",
        aliases=(
            "Rao-Blackwellisation",
            "Rao-Blackwell",
            "conditioning",
            "use of expected values",
            "integrating out",
        ),
        summary="Average E[Y | X] in place of Y, so that the randomness left once X is known is "
        "integrated exactly.",
        helps="When much of the variance remains after X is known, as it does for an indicator.",
        backfires="When the expectation costs more time than it saves. With independent "
        "replications the variance cannot grow, but a wrong formula biases the "
        "estimate.",
        example=Script(
            setups.model("quarter_circle(10_000)"),
            'vr.conditional_expectation("y", given=lambda u: np.sqrt(1 - u**2))',
        ),
    ),
    Entry(
        name="importance_sampling",
        title="Importance sampling",
        aliases=("IS", "change of measure", "biased sampling"),
        summary="Draw from a law that visits the important region more often, and weight each "
        "output by the likelihood ratio.",
        helps="When the proposal is nearly proportional to |Y|·f, above all for rare events.",
        backfires="When the proposal is thin where |Y|·f is not, or many inputs are changed. A "
        "few huge weights then decide the estimate.",
        example=Script(setups.NORMAL_TAIL, 'vr.importance_sampling({"x": stats.norm(3)})'),
    ),
)
