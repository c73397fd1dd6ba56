"""Inputs joined by a copula, against exact values. Estimates must be within 4 standard errors."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vrtkit as vr
from vrtkit.experiments.dependent import archimedean
from vrtkit.experiments.laws.numerics import tails

C, U, LOGNORMAL = vr.copulas, stats.uniform(), stats.lognorm(1)


def assert_near(estimate, exact):
    assert abs(estimate.value - exact) <= 4 * estimate.stderr


def frank(theta):
    return lambda u: (
        -np.log1p(np.expm1(-theta * u).prod() / np.expm1(-theta) ** (len(u) - 1)) / theta
    )


def equal(rho, d):
    return np.where(np.eye(d), 1, rho)


CDFS = [
    (C.Clayton(2), 4, lambda u: (np.sum(u**-2.0 - 1) + 1) ** -0.5),
    (C.Clayton(-0.3), 3, lambda u: (np.sum(u**0.3 - 1) + 1) ** (1 / 0.3)),
    (C.Clayton(0), 2, np.prod),
    (C.Gumbel(2.5), 4, lambda u: np.exp(-(np.sum((-np.log(u)) ** 2.5) ** 0.4))),
    (C.Gumbel(1.01), 3, lambda u: np.exp(-(np.sum((-np.log(u)) ** 1.01) ** (1 / 1.01)))),
    (C.Frank(5), 4, frank(5)),
    (C.Frank(-4), 2, frank(-4)),
    (
        C.Gaussian(kendall=1 / 3),
        2,
        lambda u: stats.multivariate_normal(cov=equal(0.5, 2)).cdf(stats.norm.ppf(u)),
    ),
    (
        C.StudentT(df=3, correlation=0.5),
        3,
        lambda u: stats.multivariate_t(shape=equal(0.5, 3), df=3, seed=0).cdf(stats.t(3).ppf(u)),
    ),
]


@pytest.mark.parametrize(("copula", "d", "cdf"), CDFS, ids=lambda x: repr(x)[:20])
def test_draws_and_weights_follow_the_copulas_cdf(copula, d, cdf):
    corner = np.array([0.3, 0.8, 0.5, 0.9])[:d]
    inputs = vr.joint({"u": vr.Input(U, size=d)}, copula)
    crude = vr.Experiment(inputs, lambda u: (u < corner).all(axis=1), 20_000)
    techniques = [vr.identity(), vr.stratified("u[1]", 8), vr.cross_entropy()]
    if copula != C.Clayton(-0.3):
        techniques.append(vr.importance_sampling({"u": stats.beta(0.9, 1)}))
    for technique in techniques:
        assert_near(technique(crude).run(seed=1)["y"], cdf(corner))


@pytest.mark.parametrize(
    "copula",
    [
        *map(archimedean.Clayton, (0.001, 2, 200)),
        *map(archimedean.Gumbel, (1.0001, 2, 100)),
        *map(archimedean.Frank, (0.001, 5, 400)),
    ],
    ids=repr,
)
def test_the_density_is_the_inverse_of_the_maps_jacobian_and_tails_stay_finite(copula):
    u, step = np.random.default_rng(0).uniform(0.05, 0.95, (5, 40)), 1e-6
    slopes = [
        (copula.tie(u + step * e[:, None], 0) - copula.tie(u - step * e[:, None], 0))[k]
        / (2 * step)
        for k, e in enumerate(np.eye(5))
    ]
    np.testing.assert_allclose(
        copula.log_density(copula.tie(u, 0)), -np.log(slopes).sum(0), atol=1e-4
    )
    far = tails.from_scores(12 * np.random.default_rng(1).uniform(-1, 1, (5, 500)))
    with np.errstate(all="ignore"):
        tied = copula.tie(far, 0)
        assert np.isfinite(copula.log_density(tied)).all()
    assert ((np.abs(tied) > 0) & (tied < 1)).all()


def product(copula, plan=20_000):
    return vr.Experiment(
        vr.joint({"a": LOGNORMAL, "b": LOGNORMAL}, copula), lambda a, b: a * b, plan
    )


def test_the_reference_values():
    crude = product(C.Gaussian(spearman=0.5), 2**18)
    assert_near(
        vr.importance_sampling(dict.fromkeys("ab", stats.lognorm(1, scale=4)))(crude).run(1)["y"],
        4.5614388,
    )
    drawn = crude.sample(seed=1).inputs
    rho = np.corrcoef(np.log(drawn["a"]), np.log(drawn["b"]))[0, 1]
    assert abs(rho - 0.5176381) < 4 * (1 - rho**2) / 2**9

    inputs = vr.joint({"u": U, "v": U}, C.Clayton(2))
    low = vr.Experiment(inputs, lambda u, v: (u < 0.05) & (v < 0.05), 2**18)
    assert_near(vr.sobol()(low).run(seed=1)["y"], 0.03537746)
    u, v = (x.reshape(2, -1) for x in low.sample(seed=1).inputs.values())
    assert abs(np.sign((u[0] - u[1]) * (v[0] - v[1])).mean() - 0.5) < 4 * np.sqrt(0.75 / 2**17)


NORMALS = {"a": stats.norm(), "b": stats.norm(), "c": stats.norm()}
MATRIX = np.array([[1, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 1]])


@pytest.mark.parametrize(
    "technique",
    [
        vr.antithetic(),
        vr.swapped("a", "c"),
        vr.latin_hypercube(),
        vr.sobol("b"),
        vr.stratified(["c", "a"], 4),
        vr.stratified("c", boundaries=[-1, 0.5], allocation="neyman"),
        vr.poststratified("c", boundaries=[0]),
        vr.control_variates(["b", "c"]),
        vr.exponential_tilting(["b"], tilt=0.3) >> vr.stratified("c", 4),
        vr.importance_sampling({"b": stats.t(5, 0.3)}, defensive=0.2) >> vr.control_variates(["c"]),
        vr.cross_entropy(defensive=0.1) >> vr.poststratified("c", 4) >> vr.sobol(),
    ],
    ids=str,
)
def test_every_technique_keeps_the_dependence(technique):
    inputs = {**vr.joint(NORMALS, C.Gaussian(correlation=MATRIX)), "d": stats.expon()}
    crude = vr.Experiment(inputs, lambda a, b, c, d: d * np.exp(0.3 * (a + b - c)), 20_000)
    weights = 0.3 * np.array([1, 1, -1])
    assert_near(technique(crude).run(seed=1)["y"], np.exp(weights @ MATRIX @ weights / 2))


def test_strata_cut_the_values_of_whichever_input_is_named():
    crude = vr.Experiment(vr.joint(NORMALS, C.Gumbel(2)), lambda c: c > 1, 1000)
    drawn = vr.stratified("c", boundaries=[1])(crude).sample(seed=1)
    np.testing.assert_array_equal(drawn.inputs["c"] > 1, drawn.stratum)
    with pytest.raises(vr.CompositionError, match="'b' is not made from one uniform"):
        (vr.stratified("c", 4) >> vr.stratified("b", boundaries=[0]))(crude)


def test_new_marginals_keep_the_copula_and_scenarios_are_weighted_jointly():
    crude = vr.Experiment(
        vr.joint(NORMALS, C.Gaussian(correlation=MATRIX)), lambda a, b: a * b, 50_000
    )
    before, after = (
        each.sample(seed=1).inputs for each in (crude, vr.dr.Replace({"a": stats.expon()})(crude))
    )
    np.testing.assert_array_equal(np.argsort(before["a"]), np.argsort(after["a"]))
    np.testing.assert_array_equal(before["b"], after["b"])
    both = vr.importance_sampling({"b": stats.norm(0, 1.2)}) >> vr.what_if(
        "s", {"a": stats.norm(0.2, 0.8)}
    )
    result = both(crude).run(seed=1)
    assert_near(result["y"], 0.6)
    assert_near(result["y | s"], 0.48)


def test_discrete_and_mixed_marginals_are_weighted_jointly():
    laws = {"n": stats.poisson(2), "m": vr.Mixture([stats.norm(3), stats.norm(-3)])}
    crude = vr.Experiment(vr.joint(laws, C.Clayton(2)), lambda n, m: (n <= 1) & (m < 0), 50_000)
    exact = (stats.poisson(2).cdf(1) ** -2 + 0.5**-2 - 1) ** -0.5
    for defensive in (None, 0.3):
        weighted = vr.importance_sampling({"n": stats.poisson(1.7)}, defensive=defensive)
        assert_near(weighted(crude).run(seed=1)["y"], exact)


def test_cross_entropy_reaches_a_joint_tail():
    inputs = vr.joint({"u": U, "v": U}, C.Clayton(2))
    crude = vr.Experiment(
        inputs, lambda u, v: np.maximum(u, v), 20_000, {"p": vr.Probability("y", below=1e-7)}
    )
    estimate = vr.cross_entropy()(crude).run(seed=1)["p"]
    assert_near(estimate, (2e14 - 1) ** -0.5)
    assert estimate.stderr < 0.05 * estimate.value


def test_systems_share_numbers_and_keep_their_own_copulas():
    def system(rho):
        return vr.Experiment(
            vr.joint(NORMALS, C.Gaussian(correlation=rho)), lambda a, b: a * b, 10_000
        )

    both = vr.difference(system(0.5), system(0.45))
    apart, common = both.run(seed=1)["y"], vr.common_random_numbers()(both).run(seed=1)["y"]
    assert_near(common, 0.05)
    assert common.stderr < apart.stderr / 10


def test_arrays_are_joined_element_by_element_or_by_a_whole_matrix():
    arrays = dict.fromkeys("ab", vr.Input(stats.norm(), size=2))
    whole = equal(0.3, 4)
    for stated, exact in ((0.7, np.kron(equal(0.7, 2), np.eye(2))), (whole, whole)):
        crude = vr.Experiment(
            vr.joint(arrays, C.Gaussian(correlation=stated)), lambda a: a[:, 0], 10_000
        )
        drawn = np.hstack(list(crude.sample(seed=1).inputs.values()))
        np.testing.assert_allclose(np.corrcoef(drawn.T), exact, atol=0.04)


def test_a_dataframe_is_matched_by_its_labels():
    frame = pd.DataFrame(MATRIX, index=list("abc"), columns=list("abc"))
    shuffled = frame.loc[list("cab"), list("bca")]

    def drawn(stated, laws=NORMALS):
        return (
            vr.Experiment(vr.joint(laws, C.Gaussian(correlation=stated)), lambda a: a, 5)
            .sample(1)
            .inputs["b"]
        )

    np.testing.assert_array_equal(drawn(shuffled), drawn(MATRIX))
    np.testing.assert_array_equal(
        drawn(shuffled, {n: NORMALS[n] for n in "ab"}), drawn(0.6, {n: NORMALS[n] for n in "ab"})
    )
    with pytest.raises(vr.DefinitionError, match="named 'c'"):
        drawn(frame.rename(index={"c": "z"}, columns={"c": "z"}))


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        ([[1, 0.5, 0], [0.4, 1, 0], [0, 0, 1]], r"not symmetric: \[0, 1\] is 0.5"),
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "not positive semi-definite"),
        ([[1, 1.2, 0], [1.2, 1, 0], [0, 0, 1]], "out of the range"),
        ([[4, 1, 0], [1, 1, 0], [0, 0, 1]], "1 on its diagonal"),
        (-0.8, "not positive semi-definite"),
        (1.5, "out of the range"),
    ],
)
@pytest.mark.parametrize("measure", ["spearman", "kendall", "correlation"])
def test_a_bad_matrix_is_refused_with_its_cause_and_a_valid_one(stated, cause, measure):
    with pytest.raises(vr.DefinitionError, match=cause) as caught:
        vr.joint(NORMALS, C.Gaussian(**{measure: stated}))
    nearest = ast.literal_eval(re.search(r"valid one is (.*)\.$", str(caught.value))[1])
    assert list(vr.joint(NORMALS, C.Gaussian(**{measure: nearest}))) == list("abc")


def test_the_nearest_matrix_is_highams():
    with pytest.raises(vr.DefinitionError, match=r"\[1.0, 0.760\d, 0.157\d\]"):
        C.Gaussian(correlation=[[1, 1, 0], [1, 1, 1], [0, 1, 1]])


def test_a_singular_matrix_works_but_has_no_ratio_for_new_marginals():
    crude = vr.Experiment(
        vr.joint({"a": U, "b": stats.expon()}, C.Gaussian(spearman=-1)), lambda a, b: a * b, 5000
    )
    drawn = crude.sample(seed=1).inputs
    np.testing.assert_allclose(drawn["b"], -np.log(drawn["a"]), rtol=1e-7, atol=1e-9)
    assert_near(vr.cross_entropy()(crude).run(seed=1)["y"], 0.25)
    with pytest.raises(vr.CompositionError, match="singular"):
        vr.importance_sampling({"b": stats.expon(scale=2)})(crude)


class Morgenstern:
    """C(u, v) = uv (1 + (1 − u)(1 − v)), under which E[UV] = 1/4 + 1/36."""

    def inverse_rosenblatt(self, u):
        a = 1 - 2 * u[:, 0]
        return np.column_stack(
            [u[:, 0], 2 * u[:, 1] / (1 + a + np.sqrt((1 + a) ** 2 - 4 * a * u[:, 1]))]
        )

    def pdf(self, u):
        return 1 + (1 - 2 * u).prod(axis=1)


def test_a_copula_of_ones_own():
    crude = vr.Experiment(vr.joint({"u": U, "v": U}, Morgenstern()), lambda u, v: u * v, 20_000)
    for technique in (
        vr.stratified("u", boundaries=[0.5]),
        vr.importance_sampling({"v": stats.beta(1.5, 1)}),
    ):
        assert_near(technique(crude).run(seed=1)["y"], 1 / 4 + 1 / 36)


class Squares:
    def inverse_rosenblatt(self, u):
        return u**2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: C.Gaussian(), "exactly one"),
        (lambda: C.Gaussian(spearman=0.1, kendall=0.1), "exactly one"),
        (lambda: C.Gaussian(spearman=[0.1, 0.2]), "square matrix"),
        (lambda: C.StudentT(df=0, kendall=0.1), "positive"),
        (lambda: C.Gumbel(0.5), "at least 1"),
        (lambda: vr.joint(NORMALS, C.Frank(-1)), "Among 3"),
        (lambda: vr.joint(NORMALS, C.Clayton(-0.5)), "above -1/2"),
        (lambda: vr.joint(NORMALS, C.Gaussian(kendall=np.eye(2))), "2 rows, for 3"),
        (lambda: vr.joint(NORMALS, 0.5), "not a copula"),
        (lambda: vr.joint(NORMALS, Squares()), "not uniform"),
        (lambda: vr.joint({"a": U}, C.Frank(1)), "joins 2 to"),
        (lambda: vr.joint({"a": U, "b": vr.Input(U, size=2)}, C.Frank(1)), "differ in shape"),
        (lambda: vr.joint({"a": U, "b": vr.Stream()}, C.Frank(1)), "'b'.*a stream"),
        (lambda: vr.joint({"a": U, "b": vr.Trace([1])}, C.Frank(1)), "'b'.*one variable"),
        (lambda: vr.Experiment({**vr.joint(NORMALS, C.Frank(1)), "b": U}, abs, 9), "there once"),
    ],
)
def test_what_cannot_be_joined_is_refused(make, message):
    with pytest.raises(vr.DefinitionError, match=message):
        make()


def test_a_proposal_cannot_bring_another_copula():
    other = vr.joint({"a": LOGNORMAL, "b": LOGNORMAL}, C.Clayton(3))
    with pytest.raises(vr.CompositionError, match="keeps the copula"):
        vr.importance_sampling(other)(product(C.Clayton(2)))


def test_the_copula_is_in_the_dependence_facet_and_the_diagram():
    one, other = product(C.Clayton(2)), product(C.Clayton(3))
    assert one.inputs == other.inputs
    assert one.dependence != other.dependence
    assert "Clayton" in vr.diagram(vr.antithetic()(one)).svg


def test_a_checkpoint_keeps_a_proposal_for_the_scores_and_knows_the_copula(tmp_path):
    def run(theta):
        inputs = vr.joint({"u": U, "v": U}, C.Clayton(theta))
        crude = vr.Experiment(
            inputs, lambda u, v: u + v, 4000, {"p": vr.Probability("y", below=0.01)}
        )
        return vr.cross_entropy()(crude).run(seed=1, checkpoint=tmp_path / "run")

    assert run(2) == run(2)
    with pytest.raises(vr.StorageError, match="other inputs"):
        run(3)


def test_labels_are_ranked_in_the_order_that_they_were_given():
    levels = ["low", "medium", "high"]
    for given in (pd.Categorical(levels[::-1], levels), dict.fromkeys(levels, 1)):
        inputs = vr.joint({"x": vr.Empirical(given), "u": U}, C.Gaussian(correlation=1))
        drawn = vr.Experiment(inputs, lambda u: u, 100).sample(seed=1).inputs
        np.testing.assert_array_equal(drawn["x"], np.take(levels, (3 * drawn["u"]).astype(int)))
    with pytest.raises(vr.DefinitionError, match="no order"):
        vr.joint({"x": vr.Empirical(levels), "u": U}, C.Frank(1))
