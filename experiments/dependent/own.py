"""A user's own copula: any object with an inverse Rosenblatt map."""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import field, frozen

from vrtkit.experiments.basics import arrays
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.dependent.elliptical import Copula
from vrtkit.experiments.laws.numerics import tails
from vrtkit.taxonomy.errors import DefinitionError

_EDGE, _TRIED = 2.0**-53, 8192


@frozen
class Own(Copula):
    """Its methods take plain uniforms of shape (rows, variables)."""

    source: Any = field(eq=id)
    size: int

    @classmethod
    def checked(cls, source: Any, size: int) -> Own:
        if isinstance(source, type) or not callable(getattr(source, "inverse_rosenblatt", None)):
            raise DefinitionError(
                f"{source!r} is not a copula. Give one such as vr.copulas.Clayton(2), or "
                "an object whose inverse_rosenblatt(u) maps independent uniforms of shape (rows, "
                "inputs) to dependent ones."
            )
        found, u = cls(source, size), np.random.default_rng(0).random((size, _TRIED))
        tied, some = found.tie(u, 0), slice(_TRIED // 3, None, -2)
        if not np.allclose(found.tie(u[:, some], 0), tied[:, some], 0, 1e-7):
            raise DefinitionError(
                "The copula's inverse_rosenblatt mixes rows, or draws numbers of its own. Each row "
                "must be a function of that row's uniforms alone."
            )
        # Kolmogorov's statistic passes 3.3 once in a billion tries.
        distances = np.abs(np.sort(tied) - (np.arange(_TRIED) + 0.5) / _TRIED).max(axis=1)
        if distances.max() * np.sqrt(_TRIED) > 3.3:
            raise DefinitionError(
                f"Column {distances.argmax()} of the copula's inverse_rosenblatt is not uniform, "
                "so it would change that input's distribution."
            )
        return found

    def _call(self, name: str, u: Array, shape: tuple[int, ...]) -> Array:
        given = np.clip(tails.split(u)[0].T, 1e-300, 1 - _EDGE)
        try:
            found = arrays.numbers(getattr(self.source, name)(given), "Its value").astype(float)
        except Exception as error:
            raise DefinitionError(
                f"The copula's {name} raised {error!r} on an array of shape {given.shape}."
            ) from error
        if found.shape != shape:
            raise DefinitionError(f"The copula's {name} gave shape {found.shape}, not {shape}.")
        return found

    def tie(self, u: Array, variates: int) -> Array:
        found = self._call("inverse_rosenblatt", u, u.T.shape).T
        if not (found.min() >= 0 and found.max() <= 1):
            raise DefinitionError("The copula's inverse_rosenblatt gave values outside 0 to 1.")
        return np.clip(found, _EDGE, 1 - _EDGE, order="C")

    def log_density(self, u: Array) -> Array:
        if hasattr(self.source, "logpdf"):
            return self._call("logpdf", u, u.shape[1:])
        with np.errstate(divide="ignore"):
            return np.log(self._call("pdf", u, u.shape[1:]))

    @property
    def obstacle(self) -> str:
        if not (hasattr(self.source, "logpdf") or hasattr(self.source, "pdf")):
            return "its copula has no pdf or logpdf"
        tried = self.log_density(np.random.default_rng(0).random((self.size, _TRIED)))
        why = "its copula rules out values that move with the marginals"
        return why * (not np.isfinite(tried).all())

    @property
    def reorders(self) -> bool:
        return False
