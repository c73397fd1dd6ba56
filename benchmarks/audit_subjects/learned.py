"""The same models, under users' own steps and those that probe the model."""

from typing import Any

import numpy as np
from scipy import stats

import vrtkit as vr
from audit_subjects.common import Subject
from audit_subjects.plain import discontinuous, smooth


def lattice(n: int, d: int, rng: np.random.Generator) -> np.ndarray:
    """Korobov's rank-1 lattice, shifted."""
    return (np.outer(np.arange(n), [pow(1571, j, n) for j in range(d)]) / n + rng.random(d)) % 1


class Median(vr.EquivalentInformation):
    def statistics(self, experiment):
        return experiment.statistics.over_units(np.median)


def _extended(subject: Subject) -> Subject:
    """The same model, for what users add: point sets, and a statistic over the units."""
    own = {"lattice": vr.point_set(lattice), "matching": vr.moment_matching(), "median": Median()}
    kept = {name: subject.techniques[name] for name in ("AV", "CV", "STRAT", "IS")}
    variants = {"Halton on x": vr.point_set(stats.qmc.Halton, "x")}
    return Subject(subject.crude, subject.exact, own | kept, variants)


def smooth_extended(plan: Any) -> Subject:
    return _extended(smooth(plan))


def discontinuous_extended(plan: Any) -> Subject:
    return _extended(discontinuous(plan))


def _learned(subject: Subject) -> Subject:
    """The same model, for lattices and for the techniques that probe it."""
    own = {
        "lattice": vr.lattice(),
        "learned": vr.learned_rotation("y"),
        "lines": vr.line_integration("y"),
        "surrogate": vr.surrogate_controls("y"),
    }
    kept = {name: subject.techniques[name] for name in ("AV", "Sobol", "CV", "STRAT", "IS")}
    variants = {
        "periodic": vr.lattice(tent=False),
        "widening": vr.widening("x", factor=1.3),
        "lines on w": vr.line_integration("y", inputs="w"),
        "what-if": subject.techniques["what-if"],
    }
    return Subject(subject.crude, subject.exact, own | kept, variants)


def smooth_learned(plan: Any) -> Subject:
    return _learned(smooth(plan))


def discontinuous_learned(plan: Any) -> Subject:
    return _learned(discontinuous(plan))
