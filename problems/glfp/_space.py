"""A generalized linear fractional program as the engine sees it."""

import math
from collections.abc import Callable

import numpy as np

from monoopt import Candidate, Crossing, FloatArray, NormalSet, Problem
from problems.glfp._combine import product_slopes
from problems.glfp._problem import GLFP
from problems.glfp._ratio_set import RatioSet
from problems.glfp._survey import Survey


class Orientation:
    """The ratios that count, each with the sign that makes the objective rise with it."""

    def __init__(
        self, problem: GLFP, deadline: float, offer: Callable[[Candidate | None], None]
    ) -> None:
        self.problem, self.best = problem, -math.inf

        def found(x: FloatArray) -> None:
            if candidate := problem._judge(x):
                self.best = max(self.best, candidate.value)
                offer(candidate)

        self.survey = Survey(
            problem._polytope, problem.numerators, problem.denominators, deadline, found
        )
        is_product = problem._combine == "product"
        slopes = product_slopes(self.survey, problem._weights) if is_product else problem._weights
        self.signs = problem.sign * np.sign(slopes)
        self.counted = [(int(index), self.signs[index]) for index in np.flatnonzero(self.signs)]
        self.weights = np.abs(problem._weights[self.signs != 0])
        self.ratios = self.survey.ratios.turned(self.signs)
        # Whether the objective is the least of the weighted, signed ratios.
        self.is_bottleneck = problem._combine == ("min" if problem.sign > 0 else "max")

    def upper(self) -> FloatArray:
        """Return the signed ratios' upper ends, or refuse one that has none."""
        ends = np.array([self.survey.end(*ratio)[0] for ratio in self.counted])
        if self.is_bottleneck and np.isfinite(ends).any():
            # No ratio gains anything by rising above the level of the lowest.
            level = (self.weights * ends).min()
            ends = np.where(np.isinf(ends), (level + 1e-9 * abs(level)) / self.weights, ends)
        for place in np.flatnonzero(np.isinf(ends)):
            raise self.survey.refuse_unbounded(*self.counted[place])
        return ends


def evaluate(problem: GLFP, signs: FloatArray, z: FloatArray) -> FloatArray:
    """Return the maximised objective at (n, counted) signed ratios."""
    if signs.all():
        return problem.sign * problem.combine(z * signs + 0.0)
    ratios = np.zeros((len(z), len(signs)))
    ratios[:, signs != 0] = z * signs[signs != 0] + 0.0
    return problem.sign * problem.combine(ratios)


class RatioSpace(Problem):
    """The box of the signed ratios, with their normal set.

    A ratio that can fall without end is cut off where it spoils the objective. What lies
    beyond is worth at most `left_out`.
    """

    def __init__(self, orientation: Orientation) -> None:
        self._problem, self._signs, survey = (
            orientation.problem,
            orientation.signs,
            orientation.survey,
        )
        self._set = RatioSet(survey.polytope, orientation.ratios, survey.deadline)
        self.left_out = -math.inf
        upper = orientation.upper()
        # A sum is increasing everywhere, and the search soon raises a lower end that is too low.
        is_sum = self._problem._combine == "sum"
        end = survey.rough_end if is_sum else lambda index, sign: survey.end(index, sign)[0]
        lower = np.array([-end(index, -sign) for index, sign in orientation.counted])
        for place in np.flatnonzero(np.isinf(lower)).tolist():
            lower[place] = self._spoiling_level(orientation, upper, place)
        super().__init__(np.column_stack([np.minimum(lower, upper), upper]), self._set)

    def objective(self, z: FloatArray) -> FloatArray:
        return evaluate(self._problem, self._signs, z)

    def candidate(self, z: FloatArray) -> Candidate | None:
        point = self._set.witness(z)
        return None if point is None else self._problem._judge(self._set.polytope.units * point)

    def _spoiling_level(self, orientation: Orientation, upper: FloatArray, place: int) -> float:
        points = np.tile(upper, (80, 1))
        points[:, place] -= orientation.ratios.factors[place] * 2.0 ** np.arange(-30, 50)
        with np.errstate(over="ignore"):
            values = self.objective(points)
        spoiled = np.flatnonzero(values <= orientation.best + 1e-13 * self._problem.scale())
        if not len(spoiled):
            index, sign = orientation.counted[place]
            raise orientation.survey.refuse_unbounded(index, -sign)
        self.left_out = max(self.left_out, float(values[spoiled[0]]))
        return float(points[spoiled[0], place])


class LogarithmicSpace(Problem):
    """The same problem in ``sign(z) * log|z|``, where a product is a sum and cells suit it."""

    def __init__(self, space: RatioSpace) -> None:
        self._space, self._region = space, _LogarithmicSet(space.normal_set, np.sign(space.upper))
        ends = self._region.logarithm(np.stack([space.lower, space.upper]))
        super().__init__((ends + 1e-13 * np.array([[-1], [1]])).T, self._region)

    def objective(self, z: FloatArray) -> FloatArray:
        return self._space.objective(self._region.exponential(z))

    def candidate(self, z: FloatArray) -> Candidate | None:
        return self._space.candidate(self._region.exponential(z - 1e-13))


class _LogarithmicSet(NormalSet):
    def __init__(self, ratios: NormalSet, signs: FloatArray) -> None:
        self._ratios, self._signs = ratios, signs

    def exponential(self, z: FloatArray) -> FloatArray:
        return self._signs * np.exp(self._signs * z)

    def logarithm(self, ratios: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return self._signs * np.log(np.maximum(self._signs * ratios, 0))

    def cross(self, start: FloatArray, end: FloatArray, accuracy: float) -> Crossing:
        """A program needs a straight line: follow the one through the start and the middle."""
        first, middle = self.exponential(start), self.exponential(0.5 * (start + end))
        crossing = self._ratios.cross(first, 2 * middle - first, accuracy)
        return Crossing(self.logarithm(crossing.inside), self.logarithm(crossing.outside) + 1e-13)
