"""Every captured method against the original: its law, what it returns and what it refuses."""

import random
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr
from vrtkit.experiments.programs.methods import families, from_numpy, from_random

# About 400 comparisons are made, so by chance one run of this file in 2,500 would fail.
LEVEL, DRAWS = 1e-6, 3000


def shuffled(shuffle, items):
    shuffle(items)
    return items


RANDOM = {
    "random": lambda r: r.random(),
    "uniform": lambda r: r.uniform(2, 5),
    "uniform backwards": lambda r: r.uniform(b=2, a=5),
    "triangular": lambda r: r.triangular(1, 9, 2),
    "triangular backwards": lambda r: r.triangular(9, 1, 2),
    "triangular by default": lambda r: r.triangular(),
    "gauss": lambda r: r.gauss(3, 2),
    "normalvariate": lambda r: r.normalvariate(sigma=2, mu=3),
    "lognormvariate": lambda r: r.lognormvariate(1, 0.5),
    "expovariate": lambda r: r.expovariate(4),
    "expovariate negative": lambda r: r.expovariate(-4),
    "gammavariate": lambda r: r.gammavariate(0.6, 3),
    "betavariate": lambda r: r.betavariate(2, 5),
    "paretovariate": lambda r: r.paretovariate(3),
    "weibullvariate": lambda r: r.weibullvariate(3, 1.5),
    "vonmisesvariate": lambda r: r.vonmisesvariate(1, 2),
    "getrandbits": lambda r: r.getrandbits(3),
    "getrandbits wide": lambda r: r.getrandbits(80) % 7,
    "randrange": lambda r: r.randrange(3, 30, 4),
    "randrange wide": lambda r: r.randrange(2**70) % 5,
    "randint": lambda r: r.randint(1, 6),
    "randbytes": lambda r: r.randbytes(2),
    "choice": lambda r: r.choice("abcde"),
    "choices": lambda r: r.choices("abc", weights=[5, 1, 2], k=2),
    "sample": lambda r: r.sample(range(4), 2),
    "sample of many": lambda r: r.sample(range(1000), 2),
    "shuffle": lambda r: shuffled(r.shuffle, [1, 2, 3]),
    "shuffle bytes": lambda r: shuffled(r.shuffle, bytearray(b"abc")),
}
if hasattr(random, "binomialvariate"):
    RANDOM["binomialvariate"] = lambda r: r.binomialvariate(20, 0.3)

SIZED = {
    "uniform": (2, 5),
    "normal": (3, 2),
    "logistic": (3, 2),
    "laplace": (3, 2),
    "gumbel": (3, 2),
    "exponential": (4,),
    "rayleigh": (4,),
    "standard_normal": (),
    "standard_exponential": (),
    "standard_gamma": (0.6,),
    "standard_cauchy": (),
    "standard_t": (3,),
    "gamma": (2.5, 3),
    "chisquare": (3,),
    "f": (4, 9),
    "beta": (2, 5),
    "weibull": (1.5,),
    "pareto": (3,),
    "power": (3,),
    "lognormal": (1, 0.5),
    "triangular": (1, 2, 9),
    "poisson": (3.5,),
    "binomial": (20, 0.3),
    "geometric": (0.3,),
    "negative_binomial": (2.5, 0.4),
    "random": (),
    # These have no inverse here.
    "vonmises": (1, 2),
    "wald": (1, 2),
    "zipf": (3,),
    "hypergeometric": (7, 9, 5),
}
NUMPY = {
    "dirichlet": lambda r: r.dirichlet([1, 2, 0.5]),
    "multinomial": lambda r: r.multinomial(4, [0.2, 0.5, 0.3]),
    "multinomial sized": lambda r: r.multinomial(2, [0.2, 0, 0.8], size=2),
    "multivariate_normal": lambda r: r.multivariate_normal([1, 2], [[2, -1], [-1, 1]]),
    "shuffle": lambda r: shuffled(r.shuffle, [1, 2, 3]),
    "shuffle rows": lambda r: shuffled(r.shuffle, np.arange(6).reshape(3, 2)),
    "permutation": lambda r: r.permutation(3),
    "permutation of a list": lambda r: r.permutation(["a", "b", "c"]),
    "choice": lambda r: r.choice(5),
    "choice of words": lambda r: r.choice(["a", "b", "c"], p=[0.6, 0.1, 0.3]),
    "choice sized": lambda r: r.choice([1.5, 2.5, 3.5], size=(2, 1), p=[0.6, 0.1, 0.3]),
    "choice without replacement": lambda r: r.choice(4, 2, replace=False),
    "choice of one without replacement": lambda r: r.choice([4, 5, 6], replace=False),
    "choice of a few among many": lambda r: r.choice(17, 2, replace=False),
    "choice weighted without replacement": lambda r: r.choice(3, 2, False, [0.6, 0.1, 0.3]),
    "normal of arrays": lambda r: r.normal([0, 10], [[1], [3]]),
    "poisson of arrays": lambda r: r.poisson([0, 0.2, 30, 1e7], size=(2, 4)),
    "binomial of arrays": lambda r: r.binomial([0, 5, 5, 5000], [0.5, 1, 0.1, 0.999]),
    "negative_binomial of arrays": lambda r: r.negative_binomial([1, 50], [0.05, 0.9]),
    "gamma of arrays": lambda r: r.gamma(np.array([0.3, 40]), 2),
    "triangular of arrays": lambda r: r.triangular(0, [0, 1, 2], 2),
    "poisson of a changing mean": lambda r: r.poisson(r.exponential(20)),
    "binomial of a changing count": lambda r: r.binomial(r.poisson(3), r.beta(0.5, 0.5)),
    "geometric of a changing chance": lambda r: r.geometric(r.uniform()),
    "gamma of a changing shape": lambda r: r.gamma(r.uniform(0.5, 4)),
    "normal of a changing scale": lambda r: r.normal(r.uniform(), r.uniform(0, 4)),
    "bytes": lambda r: r.bytes(2),
}
GENERATOR = {
    "integers": lambda r: r.integers(3, 9),
    "integers to the end": lambda r: r.integers(3, size=2, dtype=np.uint8, endpoint=True),
    "integers of arrays": lambda r: r.integers([0, -5], [3, 5]),
    "integers wide": lambda r: r.integers(2**62) % 7,
    "integers true or false": lambda r: r.integers(2, size=2, dtype=bool),
    "random single": lambda r: r.random(2, dtype=np.float32),
    "standard_normal out": lambda r: r.standard_normal(out=np.empty(2)),
    "permuted": lambda r: r.permuted(np.arange(4).reshape(2, 2), axis=1),
    "shuffle columns": lambda r: shuffled(lambda x: r.shuffle(x, axis=1), np.eye(3)),
    "choice of columns": lambda r: r.choice(np.arange(6).reshape(2, 3), 2, False, axis=1),
}
RANDOM_STATE = {
    "randint": lambda r: r.randint(3, 9),
    "randint sized": lambda r: r.randint(3, size=2),
    "random_sample": lambda r: r.random_sample(2),
    "rand": lambda r: r.rand(),
    "randn": lambda r: r.randn(2, 1),
}
SCIPY = {
    **dict.fromkeys(["uniform", "norm", "expon", "logistic", "laplace", "gumbel_r"], ()),
    **dict.fromkeys(["cauchy", "rayleigh"], ()),
    **dict.fromkeys(["gamma", "chi2", "lognorm", "weibull_min", "t", "pareto"], (1.5,)),
    **dict.fromkeys(["lomax", "powerlaw", "poisson"], (2.5,)),
    **dict.fromkeys(["triang", "bernoulli", "geom"], (0.3,)),
    **dict.fromkeys(["beta", "f"], (3, 7)),
    **dict.fromkeys(["binom", "nbinom"], (9, 0.3)),
    # These are left to SciPy, whose own draws are captured.
    "truncnorm": (0, 2),
    "genpareto": (0.2,),
    "skewnorm": (3,),
    "randint": (2, 7),
}


def captured(draw, count):
    """What a program got from so many draws, over ten replications."""
    seen = []

    def program():
        seen.extend(draw() for _ in range(count // 10))
        return random.random()

    experiment = vr.from_program(program, 10)
    seen.clear()
    experiment.run(seed=1)
    return seen


def p_values(ours, theirs):
    """Whole outcomes are counted if they are few. Otherwise each component and a mix of all."""
    tables = [Counter(repr(np.asarray(x).tolist()) for x in side) for side in (ours, theirs)]
    if len(kinds := list(tables[0] + tables[1])) <= 40:
        return [stats.chi2_contingency([[t[k] for k in kinds] for t in tables]).pvalue]
    first, second = (
        np.array([list(x) if isinstance(x, bytes) else np.ravel(x) for x in side], float)
        for side in (ours, theirs)
    )
    pairs = [*zip(first.T, second.T, strict=True), (first.sum(axis=1), second.sum(axis=1))]
    return [stats.ks_2samp(a.round(9), b.round(9), method="asymp").pvalue for a, b in pairs]


def form(value):
    return type(value), np.shape(value), getattr(value, "dtype", None)


def check(draw, generator, count=DRAWS):
    ours = captured(lambda: draw(generator), count)
    theirs = [draw(generator) for _ in range(count)]
    assert len(ours) == count
    assert set(map(form, ours)) == set(map(form, theirs))
    if np.size(ours[0]) > 100:
        ours, theirs = np.ravel(ours), np.ravel(theirs)
        assert stats.ks_2samp(ours, theirs, method="asymp").pvalue > LEVEL
    else:
        assert min(p_values(ours, theirs)) > LEVEL


def made(kind):
    """It has no seed of ours when it is captured, which would be warned of."""
    generator = kind()
    if isinstance(generator, np.random.Generator):
        generator.bit_generator.state = np.random.PCG64(1).state
    else:
        generator.seed(1)
    return generator


KINDS = pytest.mark.parametrize("kind", [np.random.default_rng, np.random.RandomState])


@pytest.mark.parametrize("name", RANDOM)
def test_random(name):
    check(RANDOM[name], made(random.Random))


@KINDS
@pytest.mark.parametrize("name", SIZED)
def test_numpy_one_at_a_time_and_in_arrays(kind, name):
    check(lambda r: getattr(r, name)(*SIZED[name]), made(kind))
    check(lambda r: getattr(r, name)(*SIZED[name], size=(50, 40)), made(kind), 20)


@KINDS
@pytest.mark.parametrize("name", NUMPY)
def test_numpy(kind, name):
    check(NUMPY[name], made(kind), DRAWS // 2)


@pytest.mark.parametrize("name", GENERATOR)
def test_generator(name):
    check(GENERATOR[name], made(np.random.default_rng))


@pytest.mark.parametrize("name", RANDOM_STATE)
def test_random_state(name):
    check(RANDOM_STATE[name], made(np.random.RandomState))


@pytest.mark.parametrize("name", SCIPY)
def test_scipy(name):
    family, shapes = getattr(stats, name), SCIPY[name]
    moved = {"loc": 2} | ({"scale": 3} if isinstance(family, stats.rv_continuous) else {})
    law, generator = family(*shapes, **moved), made(np.random.default_rng)
    check(lambda r: law.rvs(random_state=r), generator, 300)
    check(lambda r: family.rvs(*shapes, *moved.values(), (50, 40), random_state=r), generator, 20)


@pytest.mark.parametrize("name", families.FAMILIES)
def test_each_inverse_is_scipys(name):
    u = np.r_[1e-9, np.linspace(0.0013, 0.9987, 101), 1 - 1e-9]
    ours, theirs = families.FAMILIES[name].quantile, getattr(stats, name).ppf(u, *SCIPY[name])
    np.testing.assert_allclose(ours(u, *SCIPY[name]), theirs, rtol=1e-6, atol=1e-12)
    singly = [float(ours(each, *SCIPY[name])) for each in u.tolist()]
    np.testing.assert_allclose(singly, theirs, rtol=1e-6, atol=1e-12)


def test_no_captured_method_goes_untested():
    def methods(*tables):
        return {name.split()[0] for table in tables for name in table}

    assert set(from_random.METHODS) - {"_randbelow"} <= methods(RANDOM)
    assert set(from_numpy.GENERATOR) <= methods(SIZED, NUMPY, GENERATOR)
    assert set(from_numpy.RANDOM_STATE) <= methods(SIZED, NUMPY, RANDOM_STATE)


def test_the_comparison_can_fail():
    generator = made(random.Random)
    ours = captured(lambda: generator.expovariate(1), DRAWS)
    assert min(p_values(ours, [generator.expovariate(1.3) for _ in range(DRAWS)])) < LEVEL


ODD = {
    "negative scale": lambda r: r.normal(0, -1),
    "negative mean": lambda r: r.poisson([1, -1]),
    "chance over one": lambda r: r.binomial(3, 1.5),
    "a count that is not whole": lambda r: r.binomial(3.0, 1.0),
    "negative size": lambda r: r.random(-1),
    "size that is a float": lambda r: r.random(2.0),
    "shapes that clash": lambda r: r.normal([0, 1], 1, size=3),
    "no choices": lambda r: r.choice([]),
    "too many choices": lambda r: r.choice(3, 4, replace=False),
    "weights that do not add up": lambda r: r.choice(2, p=[0.2, 0.2]),
    "words": lambda r: r.exponential("mean"),
    "unknown keyword": lambda r: r.exponential(rate=2),
    "no spread": lambda r: r.normal(3, 0),
    "no width": lambda r: r.uniform(3, 3),
    "no mean": lambda r: r.poisson(0),
    "no shape": lambda r: r.gamma(0),
    "certain": lambda r: r.geometric(1),
    "not a number": lambda r: r.normal(np.nan),
    "nothing": lambda r: r.normal(size=0),
    "no dimensions": lambda r: r.normal(2, 0, size=()),
    "a NumPy number": lambda r: r.normal(np.float32(2), np.int64(0)),
    "a tuple to shuffle": lambda r: r.shuffle((1, 2)),
    "an empty range": lambda r: random.randrange(0),
    "no rate": lambda r: random.expovariate(0),
    "a negative shape": lambda r: random.gammavariate(-1, 1),
    "a flat triangle": lambda r: random.triangular(2, 2, 2),
    "whole ends": lambda r: random.uniform(2, 2),
    "too large a sample": lambda r: random.sample([1], 2),
    "SciPy's domain": lambda r: stats.gamma.rvs(-1),
    "SciPy's missing shape": lambda r: stats.gamma.rvs(),
    "SciPy with no spread": lambda r: stats.norm.rvs(3, 0, size=2),
    "SciPy with one value": lambda r: stats.bernoulli.rvs(1, size=1),
}


@KINDS
@pytest.mark.parametrize("name", ODD)
def test_odd_calls_end_as_the_originals_do(kind, name):
    def outcome():
        try:
            found = ODD[name](generator)
        except (ValueError, TypeError, ZeroDivisionError) as error:
            return type(error), str(error)
        return form(found), repr(found)

    generator = made(kind)
    assert set(captured(outcome, 10)) == {outcome()}
