"""The public names, for type checkers and editors. `__init__.py` loads each on first use."""

from vrtkit import models
from vrtkit.diagrams import plots
from vrtkit.diagrams.diagram import Diagram, diagram
from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.declared.series import Tally, TimeWeighted
from vrtkit.experiments.declared.statistics import (
    Correlation,
    Mean,
    Probability,
    Quantile,
    Ratio,
    Smooth,
    StandardDeviation,
    TailMean,
    Variance,
)
from vrtkit.experiments.dependent import copulas
from vrtkit.experiments.dependent.conditional import Conditional
from vrtkit.experiments.editing.declaring import joint
from vrtkit.experiments.editing.inputs import Input, Stream
from vrtkit.experiments.estimation.estimate import Estimate
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.laws.adapt import Mixture
from vrtkit.experiments.laws.empirical import Empirical
from vrtkit.experiments.laws.recorded import Trace
from vrtkit.experiments.pilot import Pilot
from vrtkit.experiments.recording import from_table
from vrtkit.experiments.running.levels import Level
from vrtkit.experiments.running.regions import Region
from vrtkit.experiments.running.results import Result
from vrtkit.experiments.sampling.sample import Sample
from vrtkit.experiments.sampling.streams.draws import Draws
from vrtkit.experiments.systems import alongside, difference, differences
from vrtkit.experiments.unchanged import from_program, from_script
from vrtkit.lessons.atlas import catalogue
from vrtkit.lessons.reports import report
from vrtkit.taxonomy.classes import (
    AuxiliaryInformation,
    DependenceInduction,
    DistributionReplacement,
    EquivalentAllocation,
    EquivalentInformation,
    SampleAllocation,
)
from vrtkit.taxonomy.composition import Technique, identity
from vrtkit.taxonomy.errors import (
    CompositionError,
    DefinitionError,
    ModelError,
    StorageError,
    VRTError,
    VRTWarning,
)
from vrtkit.taxonomy.graph import decomposition
from vrtkit.taxonomy.knowledge import known, suspected
from vrtkit.transforms.advisor.advice import Advice
from vrtkit.transforms.advisor.estimating import estimate
from vrtkit.transforms.advisor.search import advise
from vrtkit.transforms.auditing import Audit, audit
from vrtkit.transforms.checks.shape import concordance, monotonicity
from vrtkit.transforms.checks.synchronisation import synchronisation
from vrtkit.transforms.comparison import compare
from vrtkit.transforms.gains import Comparison
from vrtkit.transforms.steps import ai, di, dr, ea, ei, sa
from vrtkit.transforms.techniques.auxiliary import (
    best_combination,
    conditional_expectation,
    conditional_monte_carlo,
    control_variates,
    external_controls,
    indirect_estimation,
)
from vrtkit.transforms.techniques.correlation import (
    antithetic,
    brownian_bridge,
    common_random_numbers,
    latin_hypercube,
    lattice,
    moment_matching,
    point_set,
    principal_components,
    sobol,
    swapped,
)
from vrtkit.transforms.techniques.importance import (
    cross_entropy,
    exponential_tilting,
    importance_sampling,
    replace_and_allocate,
    what_if,
    widening,
)
from vrtkit.transforms.techniques.learned import (
    learned_rotation,
    line_integration,
    surrogate_controls,
)
from vrtkit.transforms.techniques.levels import multifidelity, multilevel, randomised_levels
from vrtkit.transforms.techniques.rare import (
    active_surrogate,
    line_sampling,
    path_splitting,
    shaped_proposal,
    splitting,
)
from vrtkit.transforms.techniques.steady import batch_means, regenerative, warm_up
from vrtkit.transforms.techniques.stratification import poststratified, stratified
from vrtkit.transforms.walkthrough import step_through

__all__ = [
    "Advice",
    "Audit",
    "AuxiliaryInformation",
    "Comparison",
    "CompositionError",
    "Conditional",
    "Correlation",
    "DefinitionError",
    "DependenceInduction",
    "Diagram",
    "DistributionReplacement",
    "Draws",
    "Empirical",
    "EquivalentAllocation",
    "EquivalentInformation",
    "Estimate",
    "Experiment",
    "Input",
    "Level",
    "Mean",
    "Mixture",
    "ModelError",
    "Pilot",
    "Precision",
    "Probability",
    "Quantile",
    "Ratio",
    "Region",
    "Result",
    "Sample",
    "SampleAllocation",
    "Smooth",
    "StandardDeviation",
    "StorageError",
    "Stream",
    "TailMean",
    "Tally",
    "Technique",
    "TimeWeighted",
    "Trace",
    "VRTError",
    "VRTWarning",
    "Variance",
    "active_surrogate",
    "advise",
    "ai",
    "alongside",
    "antithetic",
    "audit",
    "batch_means",
    "best_combination",
    "brownian_bridge",
    "catalogue",
    "common_random_numbers",
    "compare",
    "concordance",
    "conditional_expectation",
    "conditional_monte_carlo",
    "control_variates",
    "copulas",
    "cross_entropy",
    "decomposition",
    "di",
    "diagram",
    "difference",
    "differences",
    "dr",
    "ea",
    "ei",
    "estimate",
    "exponential_tilting",
    "external_controls",
    "from_program",
    "from_script",
    "from_table",
    "identity",
    "importance_sampling",
    "indirect_estimation",
    "joint",
    "known",
    "latin_hypercube",
    "lattice",
    "learned_rotation",
    "line_integration",
    "line_sampling",
    "models",
    "moment_matching",
    "monotonicity",
    "multifidelity",
    "multilevel",
    "path_splitting",
    "plots",
    "point_set",
    "poststratified",
    "principal_components",
    "randomised_levels",
    "regenerative",
    "replace_and_allocate",
    "report",
    "sa",
    "shaped_proposal",
    "sobol",
    "splitting",
    "step_through",
    "stratified",
    "surrogate_controls",
    "suspected",
    "swapped",
    "synchronisation",
    "warm_up",
    "what_if",
    "widening",
]
