"""Whether one law can stand in for another in importance sampling."""

from functools import lru_cache

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.laws.base import Law, Univariate
from vrtkit.experiments.laws.composite.vectors import Vector
from vrtkit.experiments.laws.family import Family
from vrtkit.experiments.laws.listed import Fixed
from vrtkit.experiments.laws.numerics import tails
from vrtkit.experiments.laws.numerics.densities import LOG_DENSITIES

_TAIL = np.logspace(-6, -3.5, 11)
_GRID = np.concatenate([_TAIL, (np.arange(1000) + 0.5) / 1000, 1 - _TAIL[::-1]])
_MOST_PROBES = 100_000


def mismatch(target: Law, proposal: Law, positions: int) -> str | None:
    """Why the two laws have no likelihood ratio at all, if they have none."""
    if isinstance(target, Fixed) or isinstance(proposal, Fixed):
        return "a fixed parameter has no density; run the other value as a system of its own"
    if target.singular or proposal.singular:
        return "a singular joint law, or a table's rows, has no density"
    if target.surface != proposal.surface:
        return f"one of the two laws is confined to {target.surface or proposal.surface}"
    for wanted, offered in _pairs(target, proposal, positions):
        for law in (*wanted, *offered):
            if law.discrete != wanted[0].discrete:
                return "one of the two laws is discrete and the other continuous"
            if law.function("logpdf") is None:
                return f"{law.describe()} has no pdf or pmf"
    return None


def gap(target: Law, proposal: Law, positions: int) -> str | None:
    """A place where the target has probability and the proposal has none, if there is one."""
    pairs = _pairs(target, proposal, positions)
    gaps = (_gap(law, offered) for wanted, offered in pairs for law in wanted)
    return next(filter(None, gaps), None) or _joint_gap(target, proposal, positions)


def _pairs(
    target: Law, proposal: Law, positions: int
) -> list[tuple[tuple[Univariate, ...], tuple[Univariate, ...]]]:
    same = isinstance(target, Univariate) and isinstance(proposal, Univariate)
    distinct = range(1 if same else positions)
    return list(dict.fromkeys((target.marginals(i), proposal.marginals(i)) for i in distinct))


@lru_cache(maxsize=1024)
def _gap(target: Univariate, offered: tuple[Univariate, ...]) -> str | None:
    if target in offered:
        return None
    low, high = min(law.support[0] for law in offered), max(law.support[1] for law in offered)
    slack = 1e-12 * max((abs(end) for end in (low, high) if np.isfinite(end)), default=0)
    x = _all_atoms(target)
    if x is None:
        if target.support[0] < low - slack:
            return f"below {low:g}"
        if target.support[1] > high + slack:
            return f"above {high:g}"
        if len(offered) == 1 and _unbroken(offered[0]):
            return None
        x = _discrete_probes(target) if target.discrete else _continuous_probes(target, offered)
    for law in offered:
        x = x[law.call("logpdf", x) == -np.inf]
    x = x[target.call("logpdf", x) > -np.inf]
    return f"near {x[0]:g}" if len(x) else None


def _unbroken(law: Univariate) -> bool:
    """Whether the density is known to be positive throughout the support."""
    return isinstance(law, Family) and not law.discrete and law.name in LOG_DENSITIES


def _all_atoms(law: Univariate) -> Array | None:
    if law.atoms is None and law.integer and np.ptp(law.support) < _MOST_PROBES:
        return law.lattice(*law.support)
    return law.atoms


def _discrete_probes(target: Univariate) -> Array:
    x = target.quantile(_GRID)
    low = max(target.support[0], x[0] - 1000)
    return np.union1d(x, target.lattice(low, min(x[-1] + 1000, low + _MOST_PROBES)))


def _continuous_probes(target: Univariate, offered: tuple[Univariate, ...]) -> Array:
    """Points all over the target, and one between every two ends of the laws on offer."""
    # Densities are cheap and quantiles are not. The offset avoids round numbers, where a density
    # may touch 0 at a single point.
    fine = np.arange(2**-6.5, len(_GRID) - 1, 2**-5)
    x = np.interp(fine, np.arange(len(_GRID)), target.quantile(_GRID))
    ends = np.unique([end for law in offered for end in law.support if np.isfinite(end)])
    apart = ~np.isclose(ends[1:], ends[:-1], rtol=1e-12, atol=0)
    return np.setdiff1d(np.append(x, (ends[:-1] + np.diff(ends) * 2**-0.5)[apart]), ends)


def _joint_gap(target: Law, proposal: Law, positions: int) -> str | None:
    """A law that covers each position on its own may still miss a combination."""
    if positions == 1 or (len(proposal.marginals(0)) == 1 and not isinstance(proposal, Vector)):
        return None
    u = np.random.default_rng(0).random((positions, max(16, 2**14 // positions)))
    if target.integer:
        # Rare values must meet too, such as the failures of two reliable components.
        u = np.hstack([u, tails.from_scores(np.clip(5 * tails.scores(u, 1 - u), -6, 6))])
    missed = proposal.log_density(target.inverter(u.shape[1], positions)(u)) == -np.inf
    return "in some combinations of its elements" if missed.any() else None
