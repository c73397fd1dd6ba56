"""Techniques that carry the Python that builds them."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from operator import rshift
from typing import Any

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array, FrozenMap
from vrtkit.experiments.facets.marginals import Marginal
from vrtkit.experiments.laws.adapt import Mixture
from vrtkit.experiments.laws.base import Law
from vrtkit.experiments.laws.composite.joint import Independent, Mixed
from vrtkit.experiments.laws.family import Family
from vrtkit.taxonomy.composition import Technique, identity
from vrtkit.transforms.techniques.auxiliary import control_variates


@frozen
class Written:
    """An argument whose repr is not its source."""

    value: Any
    code: str

    def __repr__(self) -> str:
        return self.code


@frozen
class Piece:
    """`trial` is the technique as pilots run it: itself, unless it would need pilots of its own."""

    technique: Technique
    trial: Technique
    parts: tuple[str, ...] = ()
    names: tuple[str, ...] = ()

    def __rshift__(self, other: Piece) -> Piece:
        both = self.technique >> other.technique, self.trial >> other.trial
        return Piece(*both, self.parts + other.parts, self.names + other.names)

    @property
    def is_fitted(self) -> bool:
        """Whether it needs no pilots of its own."""
        steps = zip(self.technique.steps, self.trial.steps, strict=False)
        return all(a.transformation is b.transformation for a, b in steps)

    @property
    def code(self) -> str:
        return " >> ".join(self.parts) or "vr.identity()"

    @property
    def name(self) -> str:
        return " + ".join(dict.fromkeys(self.names)) or "crude"


CRUDE = Piece(identity(), identity())


def piece(name: str, make: Callable[..., Technique], *arguments: Any, **options: Any) -> Piece:
    """Call a public function or class, and write that call down. An empty name is not shown."""
    technique = make(*map(_value, arguments), **options)
    listed = [*map(repr, arguments), *(f"{key}={value!r}" for key, value in options.items())]
    module = make.__module__.rpartition(".")[2] + "." if isinstance(make, type) else ""
    code = f"vr.{module}{make.__name__}({', '.join(listed)})"
    return Piece(technique, technique, (code,), (name,) * bool(name))


@frozen
class Controls:
    """Controls by name: each one's mean, or None to take it from F, and any step to define it."""

    means: FrozenMap[str, float | None] = FrozenMap()
    definitions: FrozenMap[str, Piece] = FrozenMap()

    def piece(self, without: Collection[str] = ()) -> Piece:
        means = {name: mean for name, mean in self.means.items() if name not in without}
        steps = [step for name, step in self.definitions.items() if name in means]
        return (
            reduce(rshift, steps, CRUDE) >> piece("CV", control_variates, means) if means else CRUDE
        )


def _value(argument: Any) -> Any:
    if isinstance(argument, Mapping):
        return {key: _value(each) for key, each in argument.items()}
    return argument.value if isinstance(argument, Written) else argument


def rounded(values: Any, digits: int = 3) -> Any:
    """Plain numbers, short enough to read. A list of equal ones becomes one."""
    found = np.vectorize(lambda value: float(f"{value:.{digits}g}"))(values)
    return found.flat[0].item() if np.ptp(found) == 0 else found.tolist()


def _within(values: Array, sizes: Array | float) -> Any:
    """Plain numbers, each to a ten-thousandth of its size, and never past its units."""

    def shortened(value: float, size: float) -> float:
        return round(float(value), max(4 - math.floor(math.log10(size)), 0)) if size else value

    return rounded(np.vectorize(shortened, otypes=[float])(values, sizes), 17)


def written_law(law: Law, crude: Marginal) -> Written | None:
    """A fitted proposal as a SciPy expression, if it has one."""
    from scipy import stats

    if crude.labels:
        return None
    if isinstance(law, Mixed):
        parts = [found for part in law.components if (found := written_law(part, crude))]
        weights = [float(f"{weight:.3g}") for weight in law.weights]
        if len(parts) < len(weights):
            return None
        mixture = Mixture([part.value for part in parts], weights=weights)
        return Written(mixture, f"vr.Mixture({parts}, weights={weights})")
    own = law.laws if isinstance(law, Independent) else (law,)
    families = [each for each in own if isinstance(each, Family)]
    if len(families) < len(own) or len({each.name for each in families}) > 1:
        return None
    first, before = families[0], crude.law.marginals(0)[0]
    columns = np.array([(*each.shapes, each.loc, each.scale) for each in families]).T
    shape = crude.shape if len(families) > 1 else ()
    *shapes, loc, scale = (column.reshape(shape) for column in columns)
    # Rounding must not move the end of the support, a count, or a chance near 0 or 1.
    loc = _within(loc, 0 if np.isfinite(before.support).any() else scale)
    shapes = [_within(each, np.minimum(abs(each), abs(1 - each))) for each in shapes]
    scale = _within(scale, scale)
    options = {"loc": loc} if np.any(loc) else {}
    options |= {"scale": scale} if np.any(np.not_equal(scale, 1)) else {}
    listed = ", ".join([*map(repr, shapes), *(f"{k}={v!r}" for k, v in options.items())])
    return Written(getattr(stats, first.name)(*shapes, **options), f"stats.{first.name}({listed})")
