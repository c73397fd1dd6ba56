"""The audit's models, each with exact answers and with every technique set up for it.

All have the inputs x and w: mostly four elements each, with an output of x's sum and w's first.
Every technique acts on x, so that a composition's parts meet on the same input.
"""

from audit_subjects import dependent, helped, learned, plain, searched
from audit_subjects.common import Subject

_ALL = (plain.smooth, plain.discontinuous, plain.discrete, plain.rare, plain.systems)
_ALL += (plain.statistics, plain.stream, plain.steady)
_ALL += (dependent.copula, dependent.conditional, dependent.vector, dependent.spread)
_ALL += (learned.smooth_extended, learned.discontinuous_extended)
_ALL += (learned.smooth_learned, learned.discontinuous_learned)
_ALL += (searched.rare_searched, searched.tails_searched, searched.rare_costly, searched.rare_path)
_ALL += (helped.smooth_levels, helped.discontinuous_levels, helped.limit, helped.given_a_sum)
SUBJECTS = {subject.__name__: subject for subject in _ALL}

__all__ = ["SUBJECTS", "Subject"]
