"""A Gaussian process for a goal's heights, learnt where it is least sure of the boundary."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from attrs import field, frozen

from vrtkit.experiments.basics.frozen import Array, array_field
from vrtkit.experiments.laws.numerics import tails
from vrtkit.transforms.steps.rare.patches import Patchwork
from vrtkit.transforms.steps.rare.survey import Survey
from vrtkit.transforms.steps.rare.terrain import Terrain

MOST_POINTS, FEWEST_POINTS, MOST_DIMENSIONS = 280, 48, 24
_ROUNDS, _REFITS, _CHEAP_ROWS, _FINAL_ROWS = 8, (0, 2, 5), 3000, 16_000
Warp = tuple[float, float]  # heights are taken as linear within a scale of a middle, then in logs
_RADIUS, _SHIFTS, _BLOCK = 7.5, 64, 2**12


@frozen(slots=False, kw_only=True)
class Kriging:
    """A process's mean, with a Matérn 5/2 kernel, less the threshold and in units of its doubt."""

    points: Array = array_field()
    weights: Array = array_field()
    lengths: Array = array_field()
    level: float = field(converter=float)

    def correlations(self, x: Array) -> Array:
        from scipy.spatial.distance import cdist

        r = cdist(x * (5**0.5 / self.lengths), self.points * (5**0.5 / self.lengths))
        return (1 + r * (1 + r / 3)) * np.exp(-r)

    def __call__(self, x: Array) -> Array:
        blocks = np.array_split(x, -(-len(x) // _BLOCK))
        return self.level + np.concatenate([self.correlations(b) @ self.weights for b in blocks])

    def as_data(self) -> dict[str, Any]:
        arrays = {name: getattr(self, name).tolist() for name in ("points", "weights", "lengths")}
        return arrays | {"level": self.level}


@frozen(slots=False)
class Echo:
    """A control, as a function of the uniforms behind a proposal. Its mean is exactly 0.

    It is the surrogate's weighted chance of the event at the point that the model gets, less the
    average of that over shifted copies of the uniforms, which cost no run of the model.
    """

    proposal: Patchwork
    kriging: Kriging
    log_chance: float

    @cached_property
    def _shifts(self) -> Array:
        from scipy.stats import qmc

        net = qmc.Sobol(self.proposal.size, scramble=False).random(_SHIFTS)
        return (net + 0.5 / _SHIFTS)[:, None]

    def _weighted(self, u: Array) -> Array:
        from scipy.special import log_ndtr

        x = self.proposal.from_scores(tails.scores(*tails.split(u)))
        return np.exp(self.proposal.log_ratio(x) + log_ndtr(self.kriging(x)) - self.log_chance)

    def __call__(self, u: Array) -> Array:
        copies = self._weighted(((u + self._shifts) % 1).reshape(-1, u.shape[1]))
        return self._weighted(u) - copies.reshape(_SHIFTS, -1).mean(axis=0)


def _warped(heights: Array, warp: Warp) -> Array:
    return np.arcsinh((heights - warp[0]) / warp[1])


class Learner:
    """It spends the rows of a `terrain` of true heights. `chance` is as in a Goal."""

    def __init__(self, terrain: Terrain, chance: float | None) -> None:
        self._terrain, self._chance, self.threshold = terrain, chance, 0.0
        self._kernel: Any = None

    def learn(self) -> tuple[Survey, Kriging] | None:
        """A survey of the surrogate, and the surrogate. None if the heights have no slopes."""
        terrain = self._terrain
        self._design(min(max(terrain.spare // 4, 4 * terrain.size), terrain.spare // 2))
        finite = terrain.heights[np.isfinite(terrain.heights)]
        if len(np.unique(finite)) < len(terrain.heights) / 4:
            return None
        batch, warp = -(-terrain.spare // _ROUNDS), (0.0, 1.0)
        for turn in range(_ROUNDS + 1):
            heights = np.nan_to_num(terrain.heights, neginf=finite.min(), posinf=finite.max())
            warps = self._warps(heights) if turn in _REFITS[:2] else [warp]
            fits = [(self._fitted(heights, each, turn in _REFITS), each) for each in warps]
            (_, process), warp = max(fits, key=lambda each: each[0][0])
            self._kernel, level = process.kernel_, _warped(heights, warp).mean()
            kriging, doubt = self._predictors(process, level - _warped(np.zeros(1), warp)[0])
            last = not terrain.spare
            survey = self._survey(kriging, doubt, last)
            if last:
                break
            self._refine(survey, kriging, doubt, min(batch, terrain.spare))
        zero = _warped(np.zeros(1), warp)[0]
        self.threshold = warp[0] + warp[1] * math.sinh(min(survey.threshold + zero, 700))
        self.threshold *= bool(self._chance)
        return survey, self._scaled(survey, kriging, doubt)

    def is_borne_out(self, survey: Survey, count: int) -> bool:
        """Whether enough draws from its proposal are true hits, of about the chance that it has."""
        proposal = survey.proposal()
        rows = self._terrain.add(x := proposal.from_scores(self._terrain.draw(count)), far=True)
        logs = proposal.log_ratio(x)[self._terrain.heights[rows] > self.threshold]
        if len(logs) < count / 8:
            return False
        return bool(abs(np.logaddexp.reduce(logs) - math.log(count) - survey.log_chance) < 1.5)

    def _warps(self, heights: Array) -> list[Warp]:
        """Heights can be of any size far from the boundary, or flat until they come near it."""
        middle, gaps = float(np.median(heights)), np.abs(heights)
        options = [
            (0.0, 4 * np.median(gaps)),
            (middle, np.quantile(np.abs(heights - middle), 0.25)),
        ]
        options += [] if self._chance else [(0.0, np.quantile(gaps, 0.1))]
        return [(at, float(scale) or 1.0) for at, scale in options]

    def _design(self, count: int) -> None:
        """Both ends of each axis, and then points at every distance."""
        terrain, size = self._terrain, self._terrain.size
        axes = 0.8 * _RADIUS * np.vstack([np.eye(size), -np.eye(size)])[: count // 2]
        z = terrain.draw(count - len(axes))
        z *= np.linspace(1, _RADIUS, len(z))[:, None] / np.linalg.norm(z, axis=1, keepdims=True)
        terrain.add(np.vstack([axes, z]), far=True)

    def _fitted(self, heights: Array, warp: Warp, refit: bool) -> tuple[float, Any]:
        """The likelihood of the heights themselves, and scikit-learn's process."""
        from scipy.optimize import minimize
        from sklearn.gaussian_process import GaussianProcessRegressor, kernels

        def briefly(loss: Any, start: Array, bounds: Any) -> tuple[Array, float]:
            found = minimize(loss, start, jac=True, bounds=bounds, options={"maxfun": 15})
            return found.x, found.fun

        x, y = self._terrain.points, _warped(heights, warp)
        first = kernels.ConstantKernel(1.0, (1e-2, 1e4)) * kernels.Matern(
            np.full(x.shape[1], 8.0), (0.3, 300), nu=2.5
        ) + kernels.WhiteKernel(1e-4, (1e-9, 1))
        process = GaussianProcessRegressor(
            self._kernel or first, optimizer=briefly if refit else None
        )
        with warnings.catch_warnings():
            warnings.simplefilter(
                "ignore"
            )  # a length at its bound is an input that does not matter
            process.fit(x, y - y.mean())
        slopes = -np.log(np.hypot(heights - warp[0], warp[1]))
        return process.log_marginal_likelihood_value_ + slopes.sum(), process

    def _predictors(self, process: Any, level: float) -> tuple[Kriging, Callable[[Array], Array]]:
        """Its mean about this level, and its standard deviation."""
        from scipy.linalg import solve_triangular

        x = self._terrain.points
        size, lengths = self._kernel.k1.k1.constant_value, self._kernel.k1.k2.length_scale
        kriging = Kriging(
            points=x, weights=size * process.alpha_, lengths=np.atleast_1d(lengths), level=level
        )
        whitener = size * solve_triangular(process.L_, np.eye(len(x)), lower=True).T
        whole = size + self._kernel.k2.noise_level

        def doubt(at: Array) -> Array:
            known = kriging.correlations(at) @ whitener
            return np.sqrt(np.maximum(whole - np.einsum("ij,ij->i", known, known), 1e-12))

        return kriging, doubt

    def _survey(self, kriging: Kriging, doubt: Callable[[Array], Array], last: bool) -> Survey:
        """Of the event as it may well be: the mean, with the benefit of the doubt."""

        def heights(z: Array, far: bool) -> Array:
            return kriging(z) + doubt(z)

        rows = _FINAL_ROWS if last else _CHEAP_ROWS
        return Survey(
            Terrain(heights, self._terrain.size, rows, self._terrain.random), self._chance
        ).run()

    def _refine(
        self, survey: Survey, kriging: Kriging, doubt: Callable[[Array], Array], count: int
    ) -> None:
        """Run the model where a wrong side would cost the most, by lot so that points are apart."""
        from scipy.special import log_ndtr

        terrain = self._terrain
        if survey.sites:
            x = (proposal := survey.proposal(0.5)).from_scores(terrain.draw(40 * count))
            logs = proposal.log_ratio(x) / 2
        else:
            x = survey.terrain.points
            logs = -np.einsum("ij,ij->i", x, x) / 8
        spread = doubt(x)
        logs += log_ndtr(-np.abs(kriging(x) - survey.threshold) / spread) + np.log(spread)
        terrain.add(x[np.argsort(-logs - terrain.random.gumbel(size=len(x)))[:count]], far=True)

    def _scaled(self, survey: Survey, kriging: Kriging, doubt: Callable[[Array], Array]) -> Kriging:
        """The boundary stays blurred, or the few rows on its wrong side would hide the error."""
        x = survey.terrain.points[-1000:]
        x = x[survey.terrain.heights[-1000:] > survey.threshold] if survey.sites else x
        x = x if len(x) else kriging.points
        blur = max(np.median(doubt(x)), 0.15 * np.median(np.abs(kriging(x) - survey.threshold)))
        shift = (kriging.level - survey.threshold) / blur
        return Kriging(
            points=kriging.points,
            weights=kriging.weights / blur,
            lengths=kriging.lengths,
            level=shift,
        )
