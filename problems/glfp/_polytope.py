"""A polytope in well-scaled variables, and bounds over it that do not trust the LP solver."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from monoopt import FloatArray, Halt, Status
from problems.glfp._highs import LinearProgram, SolverFailure

#: How far a point may break a row, relative to the row's terms.
FEASIBILITY = 1e-9


def power_of_two(sizes: FloatArray) -> FloatArray:
    """Round sizes to powers of two, by which scaling is exact. Zero becomes 1."""
    return np.ldexp(1.0, np.where(sizes > 0, np.frexp(sizes)[1] - 1, 0))


@dataclass(frozen=True, eq=False)
class Polytope:
    """``matrix @ u <= limits``, with equality in the rows marked so, and ``lower <= u <= upper``.

    The user's variables are ``x = units * u``. Every point also lies within `reach`.
    """

    matrix: Any
    limits: FloatArray
    equality: Any
    lower: FloatArray
    upper: FloatArray
    units: FloatArray
    reach: tuple[FloatArray, FloatArray]

    @classmethod
    def scaled(
        cls, matrix: Any, limits: FloatArray, equality: Any, lower: FloatArray, upper: FloatArray
    ) -> "Polytope":
        """Choose units in which variables are near 1, and make each row's largest entry near 1."""
        entries = sparse.coo_array(matrix)
        telling = (limits[entries.row] != 0) & (entries.data != 0)
        column = entries.col[telling]
        logs = np.log(np.abs(limits[entries.row][telling])) - np.log(np.abs(entries.data[telling]))
        counts = np.bincount(column, minlength=len(lower))
        typical = np.exp(np.bincount(column, logs, len(lower)) / np.maximum(counts, 1))
        farthest = np.maximum(np.abs(lower), np.abs(upper))
        typical = np.where((counts == 0) & np.isfinite(farthest), farthest, typical)
        units = power_of_two(np.clip(typical, np.abs(np.clip(0, lower, upper)), farthest))
        matrix = sparse.csr_array(matrix @ sparse.diags_array(units))
        largest = np.zeros(len(limits))
        np.maximum.at(largest, entries.row, np.abs(entries.data) * units[entries.col])
        sizes = power_of_two(np.where(largest > 0, largest, np.abs(limits)))
        matrix = sparse.csr_array(sparse.diags_array(1 / sizes) @ matrix)
        box = lower / units, upper / units
        return cls(matrix, limits / sizes, equality, *box, units, box)

    @property
    def rows(self) -> tuple[FloatArray, FloatArray]:
        return np.where(self.equality, self.limits, -np.inf), self.limits

    @property
    def is_known_bounded(self) -> bool:
        return bool(np.isfinite(self.reach).all())

    @cached_property
    def _products(self) -> tuple[Any, Any, Any, Any]:
        """The matrix and its sizes, and their transposes; dense where that is faster."""
        small = math.prod(self.matrix.shape) <= max(50_000, 4 * self.matrix.nnz)
        matrix = self.matrix.toarray() if small else self.matrix
        return matrix, abs(matrix), matrix.T, abs(matrix).T

    def admit(self, point: FloatArray) -> FloatArray | None:
        """Return `point` clipped to its bounds, or None if it then breaks a row."""
        point = np.clip(point, self.lower, self.upper)
        matrix, sizes = self._products[:2]
        excess = matrix @ point - self.limits
        allowed = FEASIBILITY * (sizes @ np.abs(point) + np.abs(self.limits)) + 1e-14
        return point if np.all(np.where(self.equality, np.abs(excess), excess) <= allowed) else None

    def certify(self, affine: FloatArray, sizes: FloatArray, duals: FloatArray) -> float:
        """Return a number above ``affine @ [u, 1]`` on the whole polytope, from any `duals`.

        Subtracting ``duals @ (matrix @ u - limits)`` can only raise the function, and what is
        left is maximised over the box (Neumaier and Shcherbina). `sizes` are the magnitudes
        of the terms that were summed into `affine`.
        """
        duals = np.where(self.equality, duals, np.maximum(duals, 0))
        transposed, transposed_sizes = self._products[2:]
        slopes = affine[:-1] - transposed @ duals
        terms = sizes[:-1] + transposed_sizes @ np.abs(duals)
        rounding = 2.0**-52 * (8 + math.sqrt(len(duals) + len(slopes)))
        lower, upper = self.reach
        ends = np.where(slopes > 0, upper, lower)
        endless = np.isinf(ends)
        if endless.any():
            # Along a variable with no end, only a slope as small as rounding may count as zero.
            if np.any(np.abs(slopes[endless]) > 1e-13 * (terms[endless] + terms.max() / 16)):
                return math.inf
            ends = np.where(endless, 0.0, ends)
        # Where rounding may have turned a slope's sign, the other end counts too.
        unsure = np.abs(slopes) <= rounding * terms
        far = np.nan_to_num(np.maximum(-lower, upper), posinf=1.0) if unsure.any() else 0.0
        error = sizes[-1] + np.abs(duals) @ np.abs(self.limits)
        error += terms @ np.where(unsure, far, np.abs(ends))
        return float(affine[-1] + duals @ self.limits + slopes @ ends + rounding * error + 1e-300)

    def directions(self, flat: FloatArray | None = None) -> "Polytope":
        """Return the directions, of length at most 1, in which the polytope has no end.

        Given an affine function `flat`, keep those in which it does not rise.
        """
        matrix, equality = self.matrix, self.equality
        if flat is not None:
            matrix, equality = sparse.vstack([matrix, flat[None, :-1]]), np.append(equality, False)
        box = -1.0 * np.isinf(self.lower), 1.0 * np.isinf(self.upper)
        return Polytope(matrix.tocsr(), np.zeros(len(equality)), equality, *box, self.units, box)


class Explorer:
    """Maximises affine functions over a polytope. Halts the solve if it is proved empty."""

    def __init__(self, polytope: Polytope, deadline: float) -> None:
        self.polytope = polytope
        if np.any(polytope.lower > polytope.upper):
            index = np.argmax(polytope.lower > polytope.upper)
            raise Halt(Status.INFEASIBLE, f"bounds[{index}] has its low above its high.")
        box = polytope.lower, polytope.upper
        self._program = LinearProgram(polytope.matrix, polytope.rows, box, deadline)

    def maximize(self, affine: FloatArray) -> tuple[FloatArray | None, float]:
        """Return the best point and a certified bound; (None, inf) if there is no maximum."""
        self._program.aim_at(affine[:-1])
        solution = self._program.solve()
        if solution.status == "unbounded":
            return None, math.inf
        if solution.status == "infeasible":
            self._confirm_empty(solution.duals)
        point = np.clip(solution.x, self.polytope.lower, self.polytope.upper)
        return point, self.polytope.certify(affine, np.abs(affine), solution.duals)

    def find_reach(self) -> None:
        """Give the variables with one bound a second, so that certificates need no leniency."""
        polytope = self.polytope
        rising, falling = np.isfinite(polytope.lower), np.isfinite(polytope.upper)
        sides = 1.0 * rising - falling
        if not sides.any():
            return
        anchors = np.where(sides > 0, polytope.lower, np.where(sides < 0, polytope.upper, 0))
        # Their distances from their bounds are non-negative, so the sum limits each.
        span = 2 * self.maximize(np.append(sides, -sides @ anchors))[1] + 1
        lower = np.where(sides < 0, anchors - span, polytope.lower)
        upper = np.where(sides > 0, anchors + span, polytope.upper)
        self.polytope = replace(polytope, reach=(lower, upper))

    def _confirm_empty(self, ray: FloatArray) -> None:
        polytope = self.polytope
        nothing = np.zeros(len(polytope.lower) + 1)
        blank = np.asarray(abs(polytope.matrix).sum(axis=1)).ravel() == 0
        for duals in (ray, -ray, -polytope.limits * blank):
            if polytope.certify(nothing, nothing, duals) < 0:
                raise Halt(Status.INFEASIBLE, "No point meets all the constraints and bounds.")
        raise SolverFailure("it found no feasible point, and no proof that there is none")
