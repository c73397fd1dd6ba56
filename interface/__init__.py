"""Variance reduction techniques that compose, after Nelson and Schmeiser's taxonomy.

Describe an `Experiment`, join techniques with `>>`, apply them, and `run`, `compare` or `diagram`
the result. The names in `__all__` are the public ones. The modules `dr`, `di`, `ea`, `sa`, `ei` and
`ai` hold the elemental transformations of each class, `models` the built-in models, `copulas` the
copulas, and `plots` the plots. `catalogue` lists the named techniques.

Each name is loaded when it is first used, so a program pays only for the parts that it needs.
"""

from importlib import import_module
from typing import Any

_MODULES = (
    "models",
    "diagrams.plots",
    "experiments.dependent.copulas",
    "transforms.steps.ai",
    "transforms.steps.di",
    "transforms.steps.dr",
    "transforms.steps.ea",
    "transforms.steps.ei",
    "transforms.steps.sa",
)
_NAMES = {
    "diagrams.diagram": ["Diagram", "diagram"],
    "experiments.declared.precision": ["Precision"],
    "experiments.declared.series": ["Tally", "TimeWeighted"],
    "experiments.declared.statistics": [
        "Correlation",
        "Mean",
        "Probability",
        "Quantile",
        "Ratio",
        "Smooth",
        "StandardDeviation",
        "TailMean",
        "Variance",
    ],
    "experiments.dependent.conditional": ["Conditional"],
    "experiments.editing.declaring": ["joint"],
    "experiments.editing.inputs": ["Input", "Stream"],
    "experiments.estimation.estimate": ["Estimate"],
    "experiments.experiment": ["Experiment"],
    "experiments.laws.adapt": ["Mixture"],
    "experiments.laws.empirical": ["Empirical"],
    "experiments.laws.recorded": ["Trace"],
    "experiments.pilot": ["Pilot"],
    "experiments.recording": ["from_table"],
    "experiments.running.levels": ["Level"],
    "experiments.running.regions": ["Region"],
    "experiments.running.results": ["Result"],
    "experiments.sampling.sample": ["Sample"],
    "experiments.sampling.streams.draws": ["Draws"],
    "experiments.systems": ["alongside", "difference", "differences"],
    "experiments.unchanged": ["from_program", "from_script"],
    "lessons.atlas": ["catalogue"],
    "lessons.reports": ["report"],
    "taxonomy.classes": [
        "AuxiliaryInformation",
        "DependenceInduction",
        "DistributionReplacement",
        "EquivalentAllocation",
        "EquivalentInformation",
        "SampleAllocation",
    ],
    "taxonomy.composition": ["Technique", "identity"],
    "taxonomy.errors": [
        "CompositionError",
        "DefinitionError",
        "ModelError",
        "StorageError",
        "VRTError",
        "VRTWarning",
    ],
    "taxonomy.graph": ["decomposition"],
    "taxonomy.knowledge": ["known", "suspected"],
    "transforms.advisor.advice": ["Advice"],
    "transforms.advisor.estimating": ["estimate"],
    "transforms.advisor.search": ["advise"],
    "transforms.auditing": ["Audit", "audit"],
    "transforms.checks.shape": ["concordance", "monotonicity"],
    "transforms.checks.synchronisation": ["synchronisation"],
    "transforms.comparison": ["compare"],
    "transforms.gains": ["Comparison"],
    "transforms.techniques.auxiliary": [
        "best_combination",
        "conditional_expectation",
        "conditional_monte_carlo",
        "control_variates",
        "external_controls",
        "indirect_estimation",
    ],
    "transforms.techniques.correlation": [
        "antithetic",
        "brownian_bridge",
        "common_random_numbers",
        "latin_hypercube",
        "lattice",
        "moment_matching",
        "point_set",
        "principal_components",
        "sobol",
        "swapped",
    ],
    "transforms.techniques.importance": [
        "cross_entropy",
        "exponential_tilting",
        "importance_sampling",
        "replace_and_allocate",
        "what_if",
        "widening",
    ],
    "transforms.techniques.learned": ["learned_rotation", "line_integration", "surrogate_controls"],
    "transforms.techniques.levels": ["multifidelity", "multilevel", "randomised_levels"],
    "transforms.techniques.rare": [
        "active_surrogate",
        "line_sampling",
        "path_splitting",
        "shaped_proposal",
        "splitting",
    ],
    "transforms.techniques.steady": ["batch_means", "regenerative", "warm_up"],
    "transforms.techniques.stratification": ["poststratified", "stratified"],
    "transforms.walkthrough": ["step_through"],
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}
_HOMES |= {module.rpartition(".")[2]: module for module in _MODULES}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'vrtkit' has no attribute {name!r}")
    module = import_module(f"vrtkit.{_HOMES[name]}")
    globals()[name] = module if _HOMES[name] in _MODULES else getattr(module, name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
