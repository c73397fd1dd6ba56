"""Which numbers a stream gives, and when it refuses to give more."""

import copy
import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import numpy as np
import pytest
import simpy
from scipy import stats

import vrtkit as vr

CRN = vr.common_random_numbers()


def ragged(u, n):
    """From 1 to 40 draws, so that no two replications keep step by luck."""
    return sum(u.sample() for _ in range(1 + int(40 * n)))


def by_entity(u, n):
    keys = [3, "x", ("x", 3), 10**12, 700]
    return sum(u.entity(key).sample() for key in keys for _ in range(12))


def drawing(model=ragged, leading=4, plan=60, law=None):
    inputs = {"u": vr.Stream(law, leading=leading), "n": stats.uniform()}
    return vr.Experiment(inputs, model, plan)


def overlaps(first, second):
    """The draws that both of two replications took, from all the pairs of them."""
    pairs = [(a[: len(b)], b[: len(a)]) for a, b in zip(first, second, strict=True)]
    return (np.concatenate(side) for side in zip(*pairs, strict=True))


def once(model, seed=1, **options):
    return vr.Experiment({"u": vr.Stream(**options)}, model, 3).sample(seed).outputs["y"]


@pytest.mark.parametrize("model", [ragged, by_entity])
@pytest.mark.parametrize("leading", [(4, 4), (3, 16), (128, 1)])
def test_systems_share_every_draw(model, leading):
    a, b = drawing(model, leading[0]), drawing(model, leading[1], law=stats.expon())
    inputs = vr.common_random_numbers("u")(vr.difference(a, b)).sample(1).inputs
    u, x = overlaps(inputs["a.u"], inputs["b.u"])
    assert len(np.unique(u)) == len(u) > 600
    np.testing.assert_allclose(stats.expon.cdf(x), u, rtol=1e-8)


def test_systems_are_independent_until_told_otherwise():
    inputs = vr.difference(drawing(), drawing()).sample(1).inputs
    a, b = overlaps(inputs["a.u"], inputs["b.u"])
    assert abs(np.corrcoef(a, b)[0, 1]) < 4 / math.sqrt(len(a))


class Shift(vr.DependenceInduction):
    def dependence(self, experiment):
        return experiment.dependence.couple(["u"], lambda u: (0.3 - u) % 1)


@pytest.mark.parametrize("model", [ragged, by_entity])
@pytest.mark.parametrize(
    ("technique", "maps"),
    [
        (vr.antithetic("u"), [lambda u: 1 - u]),
        (vr.antithetic("u", size=3), [lambda u: (u + 1 / 3) % 1, lambda u: (u + 2 / 3) % 1]),
        (Shift(), [lambda u: (0.3 - u) % 1]),
        (vr.latin_hypercube(randomisations=2) >> vr.antithetic("u"), [lambda u: 1 - u]),
    ],
    ids=["pairs", "rotation", "a user's map", "on a point set"],
)
def test_partners_mirror_every_draw(model, technique, maps):
    rows, size = technique(drawing(model)).sample(1).inputs["u"], len(maps) + 1
    for member, move in enumerate(maps, start=1):
        first, other = overlaps(rows[::size], rows[member::size])
        assert len(first) > 150
        np.testing.assert_allclose(other, move(first), atol=1e-12)


def test_pairs_and_systems_keep_step_together():
    both = vr.difference(drawing(leading=2), drawing(leading=7))
    inputs = (vr.antithetic() >> CRN)(both).sample(1).inputs
    first, mirrored = overlaps(inputs["a.u"][::2], inputs["b.u"][1::2])
    np.testing.assert_allclose(first + mirrored, 1)


def test_swapped_streams_exchange_every_draw():
    inputs = {"u": vr.Stream(leading=4), "v": vr.Stream(leading=4)}
    crude = vr.Experiment(inputs, lambda u, v: u.sample(size=30).sum() + v.sample(size=9).sum(), 8)
    found = vr.swapped("u", "v")(crude).sample(1).inputs
    np.testing.assert_array_equal(*overlaps(found["u"][::2], found["v"][1::2]))
    np.testing.assert_array_equal(*overlaps(found["v"][::2], found["u"][1::2]))


def test_a_draw_does_not_depend_on_the_plan_or_on_earlier_replications():
    short = drawing(plan=5).sample(1).inputs["u"]
    long = drawing(lambda u, n: u.sample(size=500).sum(), plan=50).sample(1).inputs["u"]
    np.testing.assert_array_equal(*overlaps(short, long[:5]))


def test_draws_past_the_leading_ones_are_independent_and_uniform():
    u = drawing(lambda u, n: u.sample(size=50), plan=400).sample(1).outputs["y"]
    assert stats.kstest(u.ravel(), "uniform").pvalue > 1e-4
    for a, b in [(u[:, 1:], u[:, :-1]), (u[:, 4:], u[:, :-4]), (u[1:], u[:-1])]:
        assert abs(np.corrcoef(a.ravel(), b.ravel())[0, 1]) < 4 / math.sqrt(a.size)


def test_size_takes_the_same_numbers_as_single_draws():
    def mixed(u):
        return [u.sample(), *u.sample(size=0), *u.sample(size=20), u.sample(), *u.sample(size=3)]

    single = once(lambda u: [u.sample() for _ in range(25)], leading=4)
    np.testing.assert_array_equal(once(mixed, leading=4), single)


@pytest.mark.parametrize("source", [lambda u: u, lambda u: u.entity(2)], ids=["stream", "entity"])
def test_a_given_distribution_inverts_the_same_number(source):
    gamma, poisson = stats.gamma(2), stats.poisson(3)

    def model(u):
        draws = source(u)
        return [draws.sample(gamma), draws.sample(), *draws.sample(poisson, size=9)]

    u = once(lambda u: source(u).sample(size=11), leading=4)
    expected = np.column_stack([gamma.ppf(u[:, 0]), u[:, 1], poisson.ppf(u[:, 2:])])
    np.testing.assert_allclose(once(model, leading=4), expected, rtol=1e-8)


def test_a_discrete_stream_gives_integers():
    def model(u):
        drawn = [u.sample(), u.entity(1).sample(), u.sample(stats.binom(3, 0.5))]
        return all(type(x) is int for x in drawn) and u.sample(size=9).dtype.kind == "i"

    assert once(model, distribution=stats.poisson(3), leading=2).all()


KEYS = [0, 1, 63, 64, 5000, -1, 2**32, "0", "a", ("a", 0), ("a", 1), (0, "a"), (0, 0), (1, 0)]


def test_an_entity_keeps_its_numbers_whatever_the_order_of_events():
    def in_turn(u):
        return [u.entity(key).sample(size=70) for key in KEYS]

    def interleaved(u):
        found = {key: [] for key in KEYS}
        for _ in range(70):
            u.sample()
            for key in reversed(KEYS):
                found[key].append(u.entity(key).sample())
        return list(found.values())

    np.testing.assert_array_equal(once(in_turn, leading=4), once(interleaved, leading=4))


def test_no_two_draws_share_a_number():
    def model(u):
        keys = [*KEYS, *range(100, 200), (1,), ("a",), np.int64(1), ("across", 0), "along"]
        own = [copy.deepcopy(u).sample(size=150), u.sample(size=150)]
        return np.concatenate(own + [u.entity(key).sample(size=12) for key in keys])

    found = once(model)
    assert len(np.unique(found)) == found.size


def test_an_executor_gives_the_same_result():
    experiment = drawing(by_entity)
    with ThreadPoolExecutor(2) as executor:
        assert experiment.run(1, executor=executor) == experiment.run(1)


def test_strata_act_on_a_leading_draw():
    sample = vr.stratified("u", 10)(drawing(plan=100)).sample(1)
    assert [int(10 * row[0]) for row in sample.inputs["u"]] == list(sample.stratum)


@pytest.mark.parametrize("points", [vr.latin_hypercube, vr.sobol])
def test_a_point_set_spreads_the_leading_draws_alone(points):
    crude = drawing(lambda u, n: u.sample(size=6).sum(), plan=128)
    u = np.array(list(points("u", randomisations=2)(crude).sample(1).inputs["u"]))
    even = [(np.bincount((64 * column).astype(int), minlength=64) == 2).all() for column in u.T]
    assert even == [True] * 4 + [False] * 2


def test_a_stream_that_is_never_drawn_has_a_ratio_of_one():
    crude = drawing(lambda u, n: n, plan=200)
    weighted = vr.importance_sampling({"u": stats.beta(0.8, 1)})(crude)
    assert weighted.run(1)["y"].value == pytest.approx(crude.run(1)["y"].value)


def test_a_trace_is_replayed_in_order():
    flat, rows = vr.Trace([5, 6, 7]), vr.Trace([[1, 2], [3, 4], [5, 6]])
    assert once(lambda u: u.sample(size=3), distribution=flat).tolist() == [[5, 6, 7]] * 3
    assert once(lambda u: u.sample(), distribution=rows).tolist() == [1, 3, 5]


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (lambda u: [u.sample() for _ in range(4)], "'u' has only 3 values"),
        (lambda u: u.sample(size=4), "'u' has only 3 values"),
        (lambda u: u.entity(1).sample(), "cannot be split by entity"),
        (lambda u: u.sample(stats.norm()), "takes no distribution"),
    ],
)
def test_a_trace_gives_nothing_more(model, cause):
    with pytest.raises(vr.ModelError, match=cause):
        once(model, distribution=vr.Trace([5, 6, 7]))


def endless(draw, u):
    while True:
        draw(u)


def endless_process(u):
    env = simpy.Environment()

    def source():
        while True:
            yield env.timeout(u.sample())

    env.process(source())
    env.run()


def swallowing(u):
    with suppress(Exception):
        endless(vr.Draws.sample, u)
    return 0


NORMAL = stats.norm()


@pytest.mark.parametrize(
    "model",
    [
        partial(endless, lambda u: u.sample()),
        partial(endless, lambda u: u.sample(size=7)),
        partial(endless, lambda u: u.sample(NORMAL)),
        partial(endless, lambda u: u.entity("x").sample()),
        lambda u: u.sample(size=10**15),
        endless_process,
        swallowing,
    ],
)
def test_a_model_that_never_stops_meets_the_limit(model):
    with pytest.raises(vr.ModelError, match=r"'u' has reached its limit of 300 draws.*limit="):
        once(model, limit=300)


def test_the_default_limit_is_a_million():
    with pytest.raises(vr.ModelError, match="limit of 1,000,000"):
        once(partial(endless, lambda u: u.sample(size=10_000)))


@pytest.mark.parametrize("entities", [0, 20])
@pytest.mark.parametrize("limit", [50, 300])
def test_the_limit_is_exact(limit, entities):
    def model(u, extra=0):
        first = u.sample() + u.entity(1).sample(size=entities).sum()
        return first + u.sample(size=limit - 1 - entities + extra).sum()

    np.testing.assert_array_equal(once(model, limit=limit), once(model))
    with pytest.raises(vr.ModelError, match="limit"):
        once(partial(model, extra=1), limit=limit)


def test_a_failing_replication_replays_with_the_same_draws():
    def fragile(u):
        x = u.sample(size=9)[-1] + u.entity("x").sample()
        if x > 1.9:
            raise KeyError(x)
        return x

    with pytest.raises(vr.ModelError) as caught:
        vr.antithetic()(vr.Experiment({"u": vr.Stream(leading=2)}, fragile, 5000)).run(1)
    for _ in range(2):
        with pytest.raises(KeyError) as again:
            caught.value.replay()
        assert repr(again.value) in str(caught.value)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"distribution": stats.norm([0, 1])}, "univariate"),
        ({"distribution": stats.multivariate_normal([0, 0])}, "univariate"),
        ({"distribution": stats.norm}, "norm"),
        ({"distribution": stats.expon(scale=-1)}, "expon"),
        ({"leading": 0}, "leading"),
        ({"leading": 10**6}, "leading"),
        ({"limit": 2.5}, "limit"),
        ({"limit": math.inf}, "limit"),
    ],
)
def test_a_bad_stream_is_refused(options, cause):
    with pytest.raises(vr.DefinitionError, match=cause):
        vr.Stream(**options)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (lambda u: u.entity(1.5).sample(), "entity's key"),
        (lambda u: u.entity([1]).sample(), "entity's key"),
        (lambda u: u.entity(object()).sample(), "entity's key"),
        (lambda u: u.sample(size=-1), "size"),
        (lambda u: u.sample(5), "size="),
        (lambda u: u.sample(stats.norm([0, 1])), "univariate"),
        (lambda u: u + 1, "Draws"),
        (lambda u: u, "Draws"),
    ],
)
def test_a_bad_draw_names_its_cause(model, cause):
    with pytest.raises(vr.ModelError, match=cause):
        once(model)
