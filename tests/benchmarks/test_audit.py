"""A quick, seeded sample of the composition audit."""

import random
from itertools import product

import audit
import pytest
from scipy import stats

SEEDS, CASES = 40, 8
SEARCHED = ("rare_searched", "tails_searched", "rare_costly", "rare_path")  # a run takes too long
SEARCHED += ("smooth_levels", "discontinuous_levels", "limit", "given_a_sum")


@pytest.mark.long
@pytest.mark.parametrize("model", [name for name in audit.SUBJECTS if name not in SEARCHED])
def test_a_sample_of_compositions_covers(model):
    accepted, _ = audit.classify(random.Random(1).sample(audit.cases(model, 16), CASES))
    # One statistic of each case, so that all the runs are independent.
    tallies = [next(iter(audit.measure(case, SEEDS).values())) for case in accepted]
    assert len(tallies) > CASES / 2
    assert max(t.silent for t in tallies) <= stats.binom.isf(1e-5, SEEDS, 0.05)
    runs, silent = sum(t.runs - t.warned for t in tallies), sum(t.silent for t in tallies)
    assert runs > SEEDS
    assert abs(silent - 0.05 * runs) < 4 * (0.05 * 0.95 * runs) ** 0.5


@pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")
@pytest.mark.parametrize("model", SEARCHED)
def test_a_sample_of_compositions_with_pilots_is_within_four_standard_errors(model):
    own = next(iter(audit.subject(model, False).techniques))
    pairs = [c for c in audit.cases(model, 0) if len(set(c.names)) == 2 and c.names[0] == own]
    for case in pairs[-3:]:
        found, exact = audit.build(case).run(seed=1)["y"], audit.subject(model, False).exact["y"]
        assert abs(found.value - exact) < 4 * found.stderr < exact


@pytest.mark.parametrize("model", ["smooth", "discontinuous", "discrete", "rare"])
def test_every_ordered_pair_of_the_main_techniques_is_accepted_on_one_input(model):
    names = ["AV", "CV", "STRAT", "PSTRAT", "CE", "IS", "Sobol"]
    accepted, refused = audit.classify([audit.Case(model, p) for p in product(names, repeat=2)])
    assert refused == {}
    assert len(accepted) == 49
