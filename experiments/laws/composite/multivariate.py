"""From SciPy's multivariate objects to plain arrays, and from those to laws."""

from __future__ import annotations

from typing import Any

import numpy as np

from vrtkit.experiments.basics import arrays
from vrtkit.experiments.laws.base import Law, Univariate
from vrtkit.experiments.laws.composite.joint import Correlated, independent
from vrtkit.experiments.laws.composite.vectors import Dirichlet, Kernels, Multinomial, MultivariateT
from vrtkit.experiments.laws.family import Family
from vrtkit.experiments.laws.listed import Constant
from vrtkit.experiments.laws.parameters import unfrozen
from vrtkit.taxonomy.errors import DefinitionError

_PARAMETERS = {
    "multivariate_normal": "mean, cov",
    "multivariate_t": "loc, shape, df",
    "dirichlet": "alpha",
    "multinomial": "n, p",
}


def kind_of(distribution: Any) -> str:
    """SciPy's name for it, if it is a joint law that can be sampled."""
    for kind in (c for c in type(distribution).__mro__ if c.__module__.startswith("scipy.")):
        name, _, form = kind.__name__.rpartition("_")
        if name in _PARAMETERS and form == "gen":
            raise unfrozen(name, _PARAMETERS[name])
        if name in _PARAMETERS or (kind.__name__ == "gaussian_kde" and distribution.d > 1):
            return name
    return ""


def width_of(distribution: Any) -> int:
    kind = kind_of(distribution)
    if kind == "gaussian":
        return int(distribution.d)
    if kind in ("dirichlet", "multinomial"):
        return int(np.shape(distribution.alpha if kind == "dirichlet" else distribution.p)[-1])
    return int(distribution.dim)


def multivariate(distribution: Any, copies: int) -> Law:
    kind = kind_of(distribution)

    def read(*names: str) -> list[Any]:
        what = f"stats.{kind}'s "
        return [arrays.complete(np.atleast_1d(getattr(distribution, n)), what + n) for n in names]

    if kind == "gaussian":
        return Kernels(*read("dataset", "weights", "covariance"))
    if kind == "dirichlet":
        return Dirichlet(read("alpha")[0].astype(float))
    if kind == "multinomial":
        found = multinomial(distribution)
        if len(found.n) > 1:
            raise DefinitionError("stats.multinomial takes one n and one list of probabilities.")
        return found
    if kind == "multivariate_t" and np.isfinite(distribution.df):
        return MultivariateT(float(distribution.df), *read("loc", "shape"))
    mean, covariance = read("loc", "shape") if kind == "multivariate_t" else read("mean", "cov")
    covariance = np.tril(covariance) + np.tril(covariance, -1).T  # the half that SciPy reads
    deviation = np.sqrt(np.maximum(np.diag(covariance), 0))
    margins: list[Univariate] = [
        Family("norm", (), loc, scale) if scale else Constant.at(loc)
        for loc, scale in zip(mean.astype(float).tolist(), deviation.tolist(), strict=True)
    ]
    deviation[flat := deviation == 0] = np.inf
    correlation = covariance / np.outer(deviation, deviation) + np.diag(flat)
    return Correlated(np.kron(np.eye(copies), correlation), independent(margins * copies))


def multinomial(distribution: Any) -> Multinomial:
    """With a row for each n, or for each list of probabilities."""
    n, p = (np.asarray(each, dtype=float) for each in (distribution.n, distribution.p))
    if n.ndim > 1 or p.ndim > 2 or np.any(distribution.npcond) or not np.isfinite(p).all():
        raise DefinitionError(
            "stats.multinomial has invalid parameters: n must be a whole number that is not "
            "negative, and p a list of probabilities that add up to 1."
        )
    p = np.atleast_2d(p).T + np.zeros(n.size)
    return Multinomial(n + np.zeros(p.shape[1]), p / p.sum(axis=0))
