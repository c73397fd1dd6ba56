"""Every kind of law against SciPy's own sampler or an exact value, within 4 standard errors."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import vrtkit as vr
from vrtkit.experiments.laws.adapt import adapt
from vrtkit.experiments.laws.moments import moments

ROWS = 20_000
COVARIANCE = np.array([[1, 0.5], [0.5, 2]])


def draws(given, rows=ROWS):
    return vr.Experiment({"x": given}, lambda x: np.zeros(len(x)), rows).sample(seed=1).inputs["x"]


def assert_near(estimate, exact):
    assert np.all(abs(estimate.value - exact) <= 4 * estimate.stderr)


class Triangle(stats.rv_continuous):
    def _pdf(self, x):
        return 2 * x

    def _rvs(self, size=None, random_state=None):
        return np.sqrt(random_state.uniform(size=size))


class Halving(stats.rv_discrete):
    def _pmf(self, k):
        return 0.5 ** (k + 1)

    def _rvs(self, size=None, random_state=None):
        return random_state.geometric(0.5, size) - 1


@pytest.mark.parametrize(
    "law",
    [
        stats.exponnorm(1.5, loc=3, scale=2),
        stats.foldnorm(2),
        stats.vonmises(4),
        stats.irwinhall(10),
        stats.geninvgauss(2.3, 1.5),
        Triangle(a=0, b=1)(loc=2),
        stats.skellam(100, 30),
        stats.poisson(1e12),
        Halving()(loc=3),
        stats.norm(pd.Series([0, 100], index=["b", "a"]).to_numpy(), [1, 10]),
        stats.multivariate_t([1, 2], COVARIANCE, df=4),
        stats.multivariate_t([1, 2], COVARIANCE, df=np.inf),
        stats.multivariate_normal([1, 2], [[1, 0], [0, 0]], allow_singular=True),
        stats.multivariate_normal(
            cov=np.round(np.outer(*[np.sqrt([2, 3, 5]) / 3] * 2), 12), allow_singular=True
        ),
        stats.dirichlet([0.2, 2, 3]),
        stats.multinomial(500, [0.2, 0.01, 0.79]),
        stats.gaussian_kde([1, 2, 2, 7], weights=[1, 1, 1, 3]),
        stats.gaussian_kde([[1, 2, 2, 7], [0, 5, 1, 3]]),
    ],
    ids=lambda law: getattr(getattr(law, "dist", law), "name", type(law).__name__),
)
def test_draws_are_like_scipys_own(law):
    ours = draws(law)
    size = ours.shape if hasattr(law, "dist") else ROWS
    theirs = (
        law.resample(ROWS, seed=2).T if hasattr(law, "resample") else law.rvs(size, random_state=2)
    )
    # Each element, and a combination that shows their dependence.
    ours, theirs = (x.reshape(ROWS, -1) for x in (ours, theirs))
    for weights in (*np.eye(ours.shape[1]), np.cos(2 * np.arange(ours.shape[1]))):
        assert stats.ks_2samp(ours @ weights, theirs @ weights, method="asymp").pvalue > 1e-4


@pytest.mark.parametrize(
    "law", [stats.exponnorm(1.5), stats.irwinhall(10), stats.dpareto_lognorm(3, 1.2, 1.5, 2)]
)
def test_a_quantile_made_from_the_density_keeps_ten_digits_in_both_tails(law):
    q = np.array([1e-15, 1e-11, 1e-6, 0.01, 0.4])
    invert = adapt(law, ()).inverter(10**6, 1)
    np.testing.assert_allclose([law.cdf(invert(q)), law.sf(invert(-q))], [q, q], rtol=1e-9)


@pytest.mark.parametrize(
    ("law", "proposal", "exact"),
    [
        (stats.dirichlet([1, 2, 3]), stats.dirichlet([1.3, 2, 2.5]), [1 / 6, 1 / 3, 1 / 21]),
        (
            stats.multinomial(5, [0.2, 0.3, 0.5]),
            stats.multinomial(5, [0.3, 0.3, 0.4]),
            [1, 1.5, 1.2],
        ),
        (
            stats.multivariate_t([1, 2], COVARIANCE, df=10),
            stats.multivariate_t([1, 2], 2 * np.eye(2), df=5),
            [1, 2, 2.625],
        ),
        (
            stats.multivariate_normal([1, 2], COVARIANCE),
            stats.multivariate_t([1, 2], COVARIANCE, df=5),
            [1, 2, 2.5],
        ),
    ],
    ids=["dirichlet", "multinomial", "t", "normal from t"],
)
def test_joint_laws_under_techniques(law, proposal, exact):
    crude = vr.Experiment(
        {"x": vr.Input(law, size=2)}, lambda x: np.c_[x[:, 1, :2], x[:, 1, 0] * x[:, 1, 1]], ROWS
    )
    for technique in (
        vr.latin_hypercube() >> vr.control_variates(["x[0, 1]"]),
        vr.importance_sampling({"x": proposal}),
        vr.cross_entropy(defensive=0.2),
        vr.poststratified("x[1, 1]", boundaries=[exact[1]]),
    ):
        assert_near(technique(crude).run(seed=1)["y"], exact)


@pytest.mark.parametrize(
    ("law", "technique", "message"),
    [
        (stats.dirichlet([1, 2]), vr.importance_sampling({"x": stats.uniform()}), "shares of 2"),
        (
            stats.multinomial(3, [0.5, 0.5]),
            vr.importance_sampling({"x": stats.multinomial(4, [0.5, 0.5])}),
            "never sampled",
        ),
        (stats.multinomial(3, [0.5, 0.5]), vr.exponential_tilting("x", tilt=1), "A tilt of"),
        (stats.dirichlet([1, 2, 3]), vr.stratified("x[1]", boundaries=[0.3]), "one uniform"),
        (vr.Empirical(["a", "b"]), vr.control_variates(["x"]), "a label"),
        (
            vr.Empirical(["a", "b"]),
            vr.importance_sampling({"x": vr.Empirical(["a"])}),
            "never sampled",
        ),
        (
            vr.Empirical(["a", "b"]),
            vr.importance_sampling({"x": vr.Empirical(["c"])}),
            "no label named 'c'",
        ),
    ],
)
def test_what_would_be_wrong_is_refused(law, technique, message):
    with pytest.raises(vr.CompositionError, match=message):
        technique(vr.Experiment({"x": law}, lambda x: np.zeros(len(x)), 100))


@pytest.mark.parametrize(
    "series", [lambda x, index: pd.Series(x, index=index), lambda x, _: pl.Series(x)]
)
@pytest.mark.parametrize("family", [stats.uniform, Triangle(a=0, b=1)])
def test_parameters_are_read_by_position(series, family):
    x = draws(family(loc=series([0, 100], ["b", "a"]), scale=series([1, 10], ["a", "b"])), 100)
    assert (x.min(axis=0) >= [0, 100]).all()
    assert (x.max(axis=0) <= [1, 110]).all()


@pytest.mark.parametrize(
    ("law", "proposal", "exact"),
    [
        (stats.poisson_binom([0.1, 0.5, 0.9], loc=0.3), stats.binom(3, 0.5, loc=0.3), 1.8),
        (Halving()(loc=0.3), stats.geom(0.4, loc=-1), None),
        (Halving()(loc=0.3), stats.nbinom(1, 0.4, loc=0.3), 1.3),
        (
            stats.rv_discrete(values=(np.uint8([200, 250]), [0.5, 0.5]))(loc=100),
            vr.Empirical([300, 350, 350]),
            325,
        ),
    ],
)
def test_a_moved_discrete_law_keeps_its_atoms(law, proposal, exact):
    crude, technique = (
        vr.Experiment({"x": law}, lambda x: x, ROWS),
        vr.importance_sampling({"x": proposal}),
    )
    if exact is None:
        with pytest.raises(vr.CompositionError, match="never sampled"):
            technique(crude)
    else:
        assert_near(crude.run(seed=1)["y"], exact)
        assert_near(technique(crude).run(seed=1)["y"], exact)


@pytest.mark.parametrize(
    "make",
    [
        lambda: stats.randint(0, 2**62),
        lambda: stats.randint(2**60, 2**60 + 1024),
        lambda: stats.poisson(1e18),
        lambda: stats.binom(1e18, 1e-17),
        lambda: vr.Empirical([2**60, 2**60 + 1]),
    ],
)
def test_whole_numbers_past_double_precision_are_refused(make):
    with pytest.raises(vr.DefinitionError, match="2⁵³"):
        vr.Input(make())


@pytest.mark.parametrize(
    "law", [stats.norm(3, 0), stats.uniform(3, 0), stats.lognorm(0, scale=3), stats.gamma(2, 3, 0)]
)
def test_no_spread_is_a_constant(law):
    assert draws(law, 3).tolist() == [3.0] * 3


def test_one_element_with_no_spread_leaves_techniques_to_the_others():
    crude = vr.Experiment(
        {"x": stats.norm([1, 2], [1, 0])}, lambda x: np.exp(x.prod(axis=1) / 4), ROWS
    )
    for technique in (
        vr.cross_entropy(),
        vr.exponential_tilting("x", tilt=0.3),
        vr.control_variates(["x"]),
    ):
        assert_near(technique(crude).run(seed=1)["y"], np.exp(0.625))


KINDS = ["urgent", "routine", "routine"]


@pytest.mark.parametrize(
    "make",
    [
        lambda: vr.Empirical(KINDS),
        lambda: vr.Empirical(pd.Series(KINDS, dtype="category")),
        lambda: vr.Empirical(pl.Series(KINDS)),
        lambda: vr.Empirical({"urgent": 0.33, "routine": 0.66, "never": 0}),
        lambda: vr.Empirical(KINDS[:2], weights=pd.Series([10, 20], index=[1, 0])),
        lambda: vr.Mixture([vr.Empirical(["urgent"]), vr.Empirical(["routine"])], weights=[1, 2]),
    ],
)
def test_labels_reach_the_model(make):
    crude = vr.Experiment(
        {"kind": make(), "x": stats.expon()}, lambda kind, x: x * (kind == "urgent"), 5000
    )
    often = vr.importance_sampling({"kind": vr.Empirical({"urgent": 3, "routine": 1})})
    for technique in (vr.stratified("kind"), often):
        assert_near(technique(crude).run(seed=1)["y"], 1 / 3)


def test_labels_in_a_stream():
    def model(kind):
        return (kind.sample() == "urgent") + np.sum(kind.sample(size=40) == "urgent")

    crude = vr.Experiment({"kind": vr.Stream(vr.Empirical(KINDS))}, model, 1000)
    for technique in (
        vr.identity(),
        vr.importance_sampling({"kind": vr.Empirical({"urgent": 35, "routine": 65})}),
    ):
        assert_near(technique(crude).run(seed=1)["y"], 41 / 3)


def test_rows_with_weights():
    rows = vr.Empirical([[5, 1], [0, 2], [9, 9]], weights=[1, 3, 0])
    assert_near(vr.Experiment({"x": rows}, lambda x: x, 5000).run(seed=1)["y"], [1.25, 1.75])


def test_scipys_two_interfaces_give_the_same_moments():
    new = stats.make_distribution(stats.laplace)()
    np.testing.assert_allclose(
        moments(adapt(new, ()), 1), moments(adapt(stats.laplace(), ()), 1), atol=1e-9
    )


@pytest.mark.filterwarnings("ignore:.*few extreme replications:vrtkit.VRTWarning")
def test_a_tail_mean_splits_ties():
    crude = vr.Experiment(
        {"x": stats.binom(20, 0.01)}, lambda x: x, ROWS, {"z": vr.TailMean("y", 0.99)}
    )
    assert_near(crude.run(seed=1)["z"], 2.10476)


@pytest.mark.parametrize(
    ("law", "mean"), [(stats.binom(1e16, 1e-15), 10), (vr.Empirical([10**18, 2 * 10**18]), 1.5e18)]
)
def test_large_whole_numbers_are_accepted_where_nothing_is_rounded(law, mean):
    assert_near(vr.Experiment({"x": law}, lambda x: x * 1.0, 4000).run(seed=1)["y"], mean)


def test_a_kernel_density_that_has_a_ppf_is_drawn_through_it():
    class Shifted(stats.gaussian_kde):
        def ppf(self, u):
            return 100 + u

    crude = vr.Experiment({"x": Shifted([1, 2, 2, 7])}, lambda x: x, 2000)
    assert_near(crude.run(seed=1)["y"], 100.5)
