"""Plain values and laws as JSON beside arrays. Reading them runs no code from the file.

A number, a string or None stands for itself. Anything else is a list that begins with its kind.
The kinds and their fields are part of the checkpoint's format.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import Factory, define

from vrtkit.experiments.basics.frozen import Array, boxed
from vrtkit.experiments.declared import statistics
from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.declared.series import Tally, TimeWeighted
from vrtkit.experiments.dependent.rescored import Rescored
from vrtkit.experiments.facets.marginals import Marginal
from vrtkit.experiments.laws.base import Law, Univariate
from vrtkit.experiments.laws.composite.joint import Correlated, Independent, Mixed
from vrtkit.experiments.laws.composite.mixtures import Blend
from vrtkit.experiments.laws.empirical import Rows
from vrtkit.experiments.laws.family import Family
from vrtkit.experiments.laws.listed import Constant, Listed
from vrtkit.experiments.laws.tilting import Ramp, Shifted
from vrtkit.experiments.outcomes import Outcomes
from vrtkit.experiments.sampling.sample import Sample

_RECORDS: dict[str, tuple[type, tuple[str, ...]]] = {
    "family": (Family, ("name", "shapes", "loc", "scale")),
    "independent": (Independent, ("laws",)),
    "copula": (Correlated, ("correlation", "margins")),
    "mixed": (Mixed, ("components", "weights")),
    "listed": (Listed, ("values", "masses")),
    "rows": (Rows, ("table", "weights")),
    "ramp": (Ramp, ("slope", "loc", "scale")),
    "shifted": (Shifted, ("base", "shift")),
    "precision": (Precision, ("abs_tol", "rel_tol", "confidence", "max_replications")),
    "mean": (statistics.Mean, ("name", "given")),
    "probability": (statistics.Probability, ("name", "above", "below")),
    "ratio": (statistics.Ratio, ("numerator", "denominator")),
    "quantile": (statistics.Quantile, ("name", "p")),
    "tail mean": (statistics.TailMean, ("name", "p", "tail")),
    "variance": (statistics.Variance, ("name",)),
    "standard deviation": (statistics.StandardDeviation, ("name",)),
    "correlation": (statistics.Correlation, ("a", "b")),
    "tally": (Tally, ("values", "times")),
    "time-weighted": (TimeWeighted, ("values", "times", "end")),
    "sample": (Sample, ("inputs", "outputs", "stratum", "seed")),
    "outcomes": (Outcomes, ("inputs", "values", "log_ratio", "margin", "scores")),
    "rescored": (Rescored, ("base", "scores")),
    "constant": (Constant, ("values", "masses")),
    "blend": (Blend, ("components", "weights")),
}
_KINDS = {kind: name for name, (kind, _) in _RECORDS.items()}


class Unstorable(Exception):
    """A value that is not plain data, such as a function."""


@define(eq=False)
class Encoding:
    """It gathers `arrays`. A law of the user's own is stored as its place among the `inputs`."""

    inputs: Mapping[str, Marginal]
    arrays: list[Array] = Factory(list)

    def encode(self, value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if value is None or type(value) in (bool, int, float, str):
            return value
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            # The order in memory bears on how sums round.
            turned = value.ndim > 1 and value.strides[0] < value.strides[-1]
            self.arrays.append(np.array(np.moveaxis(value, 0, -1) if turned else value, order="C"))
            return ["turned" if turned else "array", len(self.arrays) - 1]
        if isinstance(value, np.ndarray) and value.dtype == object:
            return ["boxed", *map(self.encode, value)]
        if isinstance(value, tuple | list):
            return ["tuple" if isinstance(value, tuple) else "list", *map(self.encode, value)]
        if isinstance(value, Mapping):
            return ["map", *map(self.encode, value.items())]
        if type(value) in _KINDS:
            fields = _RECORDS[kind := _KINDS[type(value)]][1]
            return [kind, *(self.encode(getattr(value, name)) for name in fields)]
        if isinstance(value, Univariate):
            for name, given in self.inputs.items():
                for position in range(given.joint[1] if given.random else 0):
                    if value in (margins := given.law.marginals(position)):
                        return ["margin", name, position, margins.index(value)]
        for name in (
            name
            for name, given in self.inputs.items()
            if isinstance(value, Law) and given.law == value
        ):
            return ["law", name]
        raise Unstorable

    def decode(self, found: Any) -> Any:
        if not isinstance(found, list):
            return found
        kind, parts = found[0], [self.decode(part) for part in found[1:]]
        match kind:
            case "array":
                return self.arrays[parts[0]].copy()
            case "turned":
                return np.moveaxis(self.arrays[parts[0]].copy(), -1, 0)
            case "law":
                return self.inputs[parts[0]].law
            case "margin":
                return self.inputs[parts[0]].law.marginals(parts[1])[parts[2]]
            case "boxed" | "tuple" | "list" | "map":
                gather: dict[str, Any] = {"boxed": boxed, "tuple": tuple, "list": list, "map": dict}
                return gather[kind](parts)
        make, fields = _RECORDS[kind]
        # Fields are only ever added, at the end and with a default.
        return make(**dict(zip(fields, parts, strict=False)))
