"""Any other object with a `ppf` or an `icdf`."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

import numpy as np
from attrs import field, frozen

from vrtkit.experiments.frozen import Array
from vrtkit.experiments.laws.univariate import Univariate

# Our name for a function, then its name in SciPy's newer interface.
_SYNONYMS = {"ppf": "icdf", "isf": "iccdf", "sf": "ccdf"}


@frozen(slots=False)
class Foreign(Univariate):
    """The user's object, or one `element` of it when its parameters are arrays of `shape`."""

    source: Any = field(eq=id)
    shape: tuple[int, ...] = ()
    element: int = 0

    def function(self, name: str) -> Any:
        if name == "logpdf":
            return self._log_density()
        method = getattr(self.source, name, None) or getattr(
            self.source, _SYNONYMS.get(name, name), None
        )
        return partial(self._evaluate, method) if callable(method) else None

    def _log_density(self) -> Any:
        name = "pmf" if self.discrete else "pdf"
        plain = self.function(name)
        if hasattr(self.source, "log" + name):
            return partial(self._evaluate, getattr(self.source, "log" + name))
        return plain and (lambda x: np.log(plain(x)))

    def _evaluate(self, method: Any, *x: Any) -> Any:
        if self.shape:
            spread = [np.reshape(value, np.shape(value) + (1,) * len(self.shape)) for value in x]
            return np.asarray(method(*spread))[(..., *np.unravel_index(self.element, self.shape))]
        if x and not self._takes_arrays:
            return np.vectorize(method, otypes=[float])(*x)
        return method(*x)

    @cached_property
    def _takes_arrays(self) -> bool:
        try:
            return np.shape(quantile_function(self.source)(np.array([0.3, 0.6]))) == (2,)
        except (TypeError, ValueError):
            return False

    @cached_property
    def discrete(self) -> bool:
        # SciPy's newer continuous laws have a pmf too, which is 0.
        return bool(self.function("pmf") and self.call("pmf", self.call("ppf", 0.5)) > 0)

    @cached_property
    def atoms(self) -> Array | None:
        listed = getattr(self.source, "dist", self.source)
        if not hasattr(listed, "xk"):
            return None
        shifted: Array = listed.xk + (self.support[0] - listed.xk[0])
        return shifted[listed.pk > 0]

    def describe(self) -> str:
        if self.atoms is not None:
            return f"discrete({len(self.atoms)} values)"
        source = getattr(self.source, "dist", self.source)
        written = str(source).replace("np.float64", "")
        return written if len(written) <= 40 and "0x" not in written else type(source).__name__


def quantile_function(source: Any) -> Any:
    return getattr(source, "ppf", None) or getattr(source, "icdf", None)
