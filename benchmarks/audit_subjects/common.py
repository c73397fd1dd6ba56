"""What the models share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import vrtkit as vr

SIZE = 4
Techniques = dict[str, vr.Technique]


@dataclass(frozen=True)
class Subject:
    """`techniques` are paired in every order. `variants` of them join the random compositions."""

    crude: vr.Experiment
    exact: Mapping[str, float]
    techniques: Techniques
    variants: Techniques = field(default_factory=dict)


def both(law: Any) -> dict[str, vr.Input]:
    return {"x": vr.Input(law, size=SIZE), "w": vr.Input(law, size=SIZE)}


def on_x(proposal: Any, scenario: Any) -> tuple[Techniques, Techniques]:
    """The techniques that need no knowledge of the output, and their variants."""
    techniques = {
        "AV": vr.antithetic(),
        "swap": vr.swapped("x", "w"),
        "LHS": vr.latin_hypercube(),
        "Sobol": vr.sobol(),
        "PCA": vr.principal_components("x"),
        "bridge": vr.brownian_bridge("x"),
        "CV": vr.control_variates(["x"]),
        "STRAT": vr.stratified("x", 8),
        "PSTRAT": vr.poststratified("x", 5),
        "IS": vr.importance_sampling({"x": proposal}),
        "tilting": vr.exponential_tilting("x", mean=0.95 * SIZE * proposal.mean()),
        "cross-entropy": vr.cross_entropy("y", inputs="x"),
        "allocate": vr.replace_and_allocate("x", proposal, 4, statistic="y"),
        "what-if": vr.what_if("other", {"x": scenario}),
    }
    variants = {
        "AV on x": vr.antithetic("x"),
        "rotation": vr.antithetic(size=4),
        "Sobol on x": vr.sobol("x"),
        "CV, several": vr.control_variates(["x[0]", "x[1]", "w[0]"]),
        "CV, split": vr.control_variates(["x"], fit="split"),
        "CV, jackknife": vr.control_variates(["x"], fit="jackknife"),
        "Neyman": vr.stratified("x", 4, allocation="neyman", statistic="y"),
        "STRAT, grid": vr.stratified(["x[1]", "w"], 2),
        "IS, defensive": vr.importance_sampling({"x": proposal}, defensive=0.2),
        "IS, normalised": vr.importance_sampling({"x": proposal}, self_normalised=True),
    }
    return techniques, variants
