"""Rare events, under the techniques that search for them."""

from typing import Any

from scipy import stats

import vrtkit as vr
from audit_subjects.common import SIZE, Subject, Techniques, both, on_x
from audit_subjects.plain import rare


def _rarer(subject: Subject, plan: Any, own: Techniques, kept: tuple[str, ...]) -> Subject:
    """The same model, with enough rows for pilots and for some dozens of trees to arrive."""
    size = 20 * plan if isinstance(plan, int) else vr.Precision(rel_tol=0.2, max_replications=10**6)
    others = {name: subject.techniques[name] for name in kept if name in subject.techniques}
    return Subject(vr.sa.Resize(size)(subject.crude), subject.exact, own | others)


def rare_searched(plan: Any) -> Subject:
    """A normal tail of probability 1.2e-5, for the techniques that search for it."""
    own = {
        "splitting": vr.splitting("y"),
        "shaped": vr.shaped_proposal("y"),
        "line sampling": vr.line_sampling("y"),
    }
    return _rarer(rare(plan), plan, own, ("AV", "Sobol", "PCA", "CV", "STRAT", "PSTRAT", "IS"))


def tails_searched(plan: Any) -> Subject:
    """A far quantile and tail mean of a sum of exponentials."""
    law, asked = stats.gamma(SIZE + 1), {"y": vr.Quantile("y", 0.9999)}
    asked["tail mean"] = vr.TailMean("y", 0.9999)
    exact = {"y": law.isf(1e-4), "tail mean": 5e4 * stats.gamma(SIZE + 2).sf(law.isf(1e-4))}
    crude = vr.Experiment(both(stats.expon()), lambda x, w: x.sum(axis=1) + w[:, 0], 2, asked)
    subject = Subject(crude, exact, on_x(stats.expon(scale=1.5), stats.expon())[0])
    own = {"splitting": vr.splitting(), "shaped": vr.shaped_proposal()}
    return _rarer(subject, plan, own, ("AV", "Sobol", "CV", "STRAT", "IS"))


def rare_costly(plan: Any) -> Subject:
    """The same normal tail on a small plan, for the Gaussian process."""
    precise = vr.Precision(rel_tol=0.05, max_replications=40_000)
    subject = rare(800 if isinstance(plan, int) else precise)
    own = {"active surrogate": vr.active_surrogate("y"), "Sobol": vr.sobol()}
    return Subject(subject.crude, subject.exact, own)


def rare_path(plan: Any) -> Subject:
    """A busy period of an M/M/1 queue at half load reaches 7 customers."""

    def model(x, w):
        present = highest = 1
        while 0 < present < 7:
            present += 1 if 2 * x.sample() < w.sample() else -1
            highest = max(highest, present)
        return highest

    size = 2 * plan if isinstance(plan, int) else vr.Precision(rel_tol=0.2, max_replications=40_000)
    inputs = {name: vr.Stream(stats.expon(), leading=16) for name in "xw"}
    crude = vr.Experiment(inputs, model, size, {"y": vr.Probability("y", above=6)})
    techniques, _ = on_x(stats.expon(scale=0.85), stats.expon())
    own = {"path splitting": vr.path_splitting(lambda present: present)}
    own |= {name: techniques[name] for name in ("AV", "Sobol", "CV", "STRAT", "IS")}
    variants = {"path splitting, found": vr.path_splitting(), "splitting": vr.splitting()}
    return Subject(crude, {"y": 1 / 127}, own, variants)
