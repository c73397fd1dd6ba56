"""The techniques in which cheaper models help a costly one."""

from vrtkit.transforms.catalogue.entry import Entry
from vrtkit.transforms.catalogue.examples import Script

_EULER = """\
problem = vr.models.euler_call(5000, steps=64)
crude, exact = problem.experiment, problem.exact"""

_POWERS = """\
crude = vr.Experiment({"u": stats.uniform()}, lambda u: u**5, 1000)
exact = {"y": 1 / 6}"""

_LIMIT = """\
crude = vr.models.euler_call(20_000, steps=16, scheme="milstein").experiment
exact = {"y": 10.450583572}"""

ENTRIES = (
    Entry(
        name="multilevel",
        title="Multilevel Monte Carlo",
        aliases=("MLMC", "multilevel quasi-Monte Carlo", "MLQMC"),
        summary="Estimate the coarsest level's mean from many replications, and each correction to "
        "it from few. The coarser models are new functions (EA), whose inputs are made from the "
        "finest's (DI). Each correction has its own count (SA). The statistics admit the coarse "
        "outputs (AI), and add the corrections up (EI). Less the EA and the SA, it is an external "
        "control: those two stand in for knowing the control's mean.",
        helps="When the corrections' variance falls about as fast as their cost grows, or faster, "
        "as for finer time steps or meshes.",
        backfires="When the levels do not follow each other on the same inputs, as in a chaotic "
        "system. Pilots then drop them, and only the pilots' cost is lost.",
        example=Script(
            _EULER,
            "vr.multilevel(\n    [vr.models.euler_call(steps=n).experiment for n in (1, 4, 16)],"
            "\n    costs=[1, 4, 16, 64],\n)",
        ),
    ),
    Entry(
        name="multifidelity",
        title="Multifidelity Monte Carlo",
        aliases=("MFMC", "approximate control variates", "quasi control variates"),
        summary="Use cheaper models as controls whose means are estimated from many more "
        "replications. The steps are those of multilevel estimation, but the models have no order "
        "and the last step fits their coefficients.",
        helps="When a cheap model is strongly correlated with the costly one, even on another "
        "scale.",
        backfires="When ρ² is less than about four times the ratio of the costs. Pilots then drop "
        "the model.",
        example=Script(
            _POWERS,
            'vr.multifidelity(\n    [vr.Experiment({"u": stats.uniform()}, lambda u: u**4, 2)],'
            "\n    costs=[0.01, 1],\n)",
        ),
    ),
    Entry(
        name="randomised_levels",
        title="Randomised levels",
        aliases=("Rhee-Glynn", "unbiased multilevel", "debiasing", "single-term estimator"),
        summary="Multilevel estimation with no finest level. The last tier draws its level by lot "
        "(SA), and each correction is divided by its chance (EI). θ is the levels' limit, which no "
        "crude experiment estimates, so it removes a bias as well as variance.",
        helps="When the corrections' variance falls faster than their cost grows, as under "
        "Milstein's scheme.",
        backfires="When it does not, as under Euler's. The variance is then infinite, and the "
        "result warns.",
        example=Script(
            _LIMIT,
            "vr.randomised_levels(\n"
            '    lambda l: vr.models.euler_call(steps=2**l, scheme="milstein").experiment,\n'
            "    costs=lambda l: 2**l / 16,\n)",
        ),
    ),
)
