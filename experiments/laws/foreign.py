"""Any other object with a `ppf` or an `icdf`."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np
from attrs import field, frozen

from vrtkit.experiments.laws import searched
from vrtkit.experiments.laws.invertible import Invertible
from vrtkit.experiments.laws.numerics.quiet import quietly

# Our name for a function, then its name in SciPy's newer interface.
_SYNONYMS = {"ppf": "icdf", "isf": "iccdf", "sf": "ccdf"}
_NEWER = ("_ProbabilityDistribution", "ContinuousDistribution")


@frozen(slots=False)
class Foreign(Invertible):
    """The user's object, or one `element` of it when its parameters are arrays of `shape`."""

    source: Any = field(eq=id)
    shape: tuple[int, ...] = ()
    element: int = 0

    def function(self, name: str) -> Any:
        if name == "logpdf":
            return self._log_density()
        if name == "ppf" and self.slow_cdf and self.support[0].is_integer():
            return partial(searched.of_counts, self)
        method = getattr(self.source, name, None) or getattr(
            self.source, _SYNONYMS.get(name, name), None
        )
        if not callable(method):
            return None
        if name == "kurtosis" and hasattr(self.source, "icdf") and self._is(*_NEWER):
            method = partial(method, convention="excess")
        own = partial(self._evaluate, method)
        if name in ("ppf", "isf") and self._by_search:
            return partial(searched.of_density, self, own, name == "isf")
        return own

    @cached_property
    def _by_search(self) -> bool:
        """Whether it is a user's continuous family, whose ppf is SciPy's general search."""
        generator = getattr(self.source, "dist", self.source)
        return self._is("rv_continuous") and searched.inherits(generator, "_ppf")

    def _log_density(self) -> Any:
        name = "pmf" if self.discrete else "pdf"
        plain = self.function(name)
        if hasattr(self.source, "log" + name):
            return partial(self._evaluate, getattr(self.source, "log" + name))
        return plain and (lambda x: np.log(plain(x)))

    def _evaluate(self, method: Any, *x: Any) -> Any:
        if self.shape:
            spread = [np.reshape(value, np.shape(value) + (1,) * len(self.shape)) for value in x]
            found = np.asarray(method(*spread))
            return found.reshape(*found.shape[: -len(self.shape)], -1)[..., self.element]
        if not x:
            return method()
        # Any one of the user's functions may have been written for scalars.
        with suppress(TypeError, ValueError):
            if np.size(x[0]) > 1 and np.shape(found := method(*x)) == np.shape(x[0]):
                return found
        try:
            return np.vectorize(method, otypes=[float])(*x)
        except (TypeError, ValueError, AttributeError, IndexError):
            return np.reshape(method(np.ravel(x[0])), np.shape(x[0]))

    def _is(self, *kinds: str) -> bool:
        """Whether the source is of one of SciPy's classes, not all of which are public."""
        source = getattr(self.source, "dist", self.source)
        ancestors = type(source).__mro__
        return any(c.__name__ in kinds and c.__module__.startswith("scipy.") for c in ancestors)

    @cached_property
    def discrete(self) -> bool:
        # SciPy's newer continuous laws have a pmf too, which is 0 or recurses without end.
        if self._is("ContinuousDistribution", "Mixture") or not self.function("pmf"):
            return False
        return bool(self.call("pmf", self.call("ppf", 0.5)) > 0)

    @cached_property
    def integer(self) -> bool:
        if not self.discrete:
            return False
        # SciPy's atoms are one apart. Any other law may have a rare fraction, which a cast cuts.
        tail = np.logspace(-9, -3, 25)
        dense = np.concatenate([tail, np.linspace(0.001, 0.999, 4096), 1 - tail])
        values = self.call("ppf", 0.5 if self._is("rv_discrete", "DiscreteDistribution") else dense)
        return bool(np.all(values == np.round(values)))

    @property
    def whole_by_kind(self) -> bool:
        """Whether all its elements are counts, as far as its class and their medians show."""
        if not self._is("rv_discrete", "DiscreteDistribution"):
            return False
        return not np.mod(quantile_function(self.source)(0.5), 1).any()

    @property
    def slow_cdf(self) -> bool:
        generator = getattr(self.source, "dist", self.source)
        return self._is("rv_discrete") and searched.inherits(generator, "_cdf")

    @cached_property
    def mixes(self) -> bool:
        """Whether its quantile or density at one point depends on the others that it is given."""
        p, some = np.linspace(0.03, 0.96, 16), slice(6, None, -2)
        x = self.call("ppf", p)
        if not np.allclose(self.call("ppf", p[some]), x[some], 1e-6, 1e-6 * np.ptp(x)):
            return True
        # A density that is missing, or fails, matters only to a step that needs it, which says so.
        with suppress(Exception), quietly():
            whole, part = self.call("logpdf", x)[some], self.call("logpdf", x[some])
            return not np.allclose(part, whole, 1e-6, 1e-6, equal_nan=True)
        return False

    def describe(self) -> str:
        source = getattr(self.source, "dist", self.source)
        written = str(source).replace("np.float64", "")
        return written if len(written) <= 40 and "0x" not in written else type(source).__name__


def quantile_function(source: Any) -> Any:
    return getattr(source, "ppf", None) or getattr(source, "icdf", None)
