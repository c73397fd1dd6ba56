"""Whether one law can stand in for another in importance sampling."""

from functools import lru_cache

import numpy as np

from vrtkit.experiments.laws.base import Law
from vrtkit.experiments.laws.univariate import Univariate

_TAIL = np.logspace(-6, -2, 9)
_GRID = np.concatenate([_TAIL, (np.arange(1000) + 0.5) / 1000, 1 - _TAIL])


def mismatch(target: Law, proposal: Law, positions: int) -> str | None:
    """Why the two laws have no likelihood ratio at all, if they have none."""
    if target.singular or proposal.singular:
        return "a singular multivariate normal has no density"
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
    if target.atoms is None and target.support[0] < low - slack:
        return f"below {low:g}"
    if target.atoms is None and target.support[1] > high + slack:
        return f"above {high:g}"
    x = target.quantile(_GRID) if target.atoms is None else target.atoms
    if target.discrete and target.atoms is None and np.ptp(x) < 100_000:
        x = np.arange(x.min(), x.max() + 1)
    missed = target.call("logpdf", x) > -np.inf
    for law in offered:
        missed &= law.call("logpdf", x) == -np.inf
    return f"near {x[missed][0]:g}" if missed.any() else None


def _joint_gap(target: Law, proposal: Law, positions: int) -> str | None:
    """Components that cover each position between them may still miss a combination."""
    if positions == 1 or len(proposal.marginals(0)) == 1:
        return None
    u = np.random.default_rng(0).random((positions, max(16, 2**14 // positions)))
    missed = proposal.log_density(target.inverter(u.shape[1], positions)(u)) == -np.inf
    return "in combinations that no one component covers" if missed.any() else None
