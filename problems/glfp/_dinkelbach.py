"""Algorithm 1 of Qian, Zhang and Huang: how far ratios can rise together along a line.

For levels y, one linear program maximises t subject to ``N_i(u) - y_i D_i(u) >= t s_i``. With
``s_i = direction_i * D_i`` at the last point, t is a Newton step along the line; with the paper's
``s_i = 1`` convergence is only linear.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from monoopt import BoolArray, FloatArray
from problems.glfp._highs import LinearProgram, SolverFailure
from problems.glfp._polytope import Polytope

_MOST_PROGRAMS = 100
_FAILURES_BORNE = 12
_ONE = np.ones(1)


@dataclass(frozen=True, eq=False)
class Ratios:
    """``factors * (numerators @ [u, 1]) / (denominators @ [u, 1])``.

    On the polytope each denominator lies between `least`, which is positive, and `most`.
    """

    numerators: FloatArray
    denominators: FloatArray
    factors: FloatArray
    least: FloatArray
    most: FloatArray

    def at(self, point: FloatArray) -> FloatArray:
        extended = np.concatenate((point, _ONE))
        return np.asarray(
            self.factors * (self.numerators @ extended) / (self.denominators @ extended)
        )

    def turned(self, signs: FloatArray) -> "Ratios":
        """Return the ratios times `signs`, without those whose sign is 0."""
        kept = signs != 0
        numerators = (signs[:, None] * self.numerators)[kept]
        return Ratios(
            numerators,
            self.denominators[kept],
            self.factors[kept],
            self.least[kept],
            self.most[kept],
        )


@dataclass
class Bracket:
    """The largest step along the line lies between `low` and `high`.

    `point` reaches `low`. No point has ratios at or above `cut`, which is -inf in the ratios
    that the proof of `high` does not need.
    """

    low: float
    high: float
    point: FloatArray | None
    cut: FloatArray


class Dinkelbach:
    """One model with a column for each numerator and denominator, so few coefficients change."""

    def __init__(self, polytope: Polytope, ratios: Ratios, deadline: float) -> None:
        self.polytope, self.ratios = polytope, ratios
        self._failures = 0  # in a row
        count, (rows, variables) = len(ratios.factors), polytope.matrix.shape
        affine, one = np.vstack([ratios.numerators, ratios.denominators]), sparse.eye_array(count)
        matrix = sparse.block_array(
            [
                [polytope.matrix, None, None],
                [sparse.csr_array(-affine[:, :-1]), sparse.eye_array(2 * count), None],
                [None, sparse.hstack([-one, one]), sparse.csr_array(np.ones((count, 1)))],
            ]
        )
        free = np.full(2 * count + 1, np.inf)
        row_lower = np.concatenate([polytope.rows[0], affine[:, -1], -free[:count]])
        row_upper = np.concatenate([polytope.rows[1], affine[:, -1], np.zeros(count)])
        columns = np.append(polytope.lower, -free), np.append(polytope.upper, free)
        self._program = LinearProgram(matrix, (row_lower, row_upper), columns, deadline)
        self._program.aim_at(np.append(np.zeros(variables + 2 * count), 1.0))
        self._first_row, self._first_column = rows + 2 * count, variables
        self._step_column = variables + 2 * count
        self._wanted = np.ones(count, bool)
        self._denominators = np.minimum(ratios.most, np.maximum(ratios.least, 1.0))
        self._sizes = np.abs(ratios.numerators), np.abs(ratios.denominators)

    def bracket(
        self, start: FloatArray, direction: FloatArray, accuracy: float, span: tuple[float, float]
    ) -> Bracket:
        """Run `narrow` to its end."""
        *_, bracket = self.narrow(start, direction, accuracy, span)
        return bracket

    def narrow(
        self, start: FloatArray, direction: FloatArray, accuracy: float, span: tuple[float, float]
    ) -> Iterator[Bracket]:
        """Bracket the largest step such that some point has ``ratios >= start + step * direction``.

        Yields after each linear program, until the bracket is within `accuracy`, leaves `span`
        or stalls. Ratios whose `start` is -inf are left free.
        """
        wanted = start > -np.inf
        self._want(wanted)
        relative = direction / self.ratios.factors
        direction = (
            np.maximum(relative, 1e-9 * relative[wanted].max() or 1e-9) * self.ratios.factors
        )
        start = np.where(wanted, start, 0.0)
        bracket = Bracket(-math.inf, math.inf, None, np.full(len(start), np.inf))
        # Many cells of a search lie outside altogether, and one program at the start shows it.
        step, margin = 0.0, accuracy / 4
        for turn in range(_MOST_PROGRAMS):
            before = bracket.high - bracket.low
            try:
                estimate = self._try_step(start, direction, step, bracket)
            except SolverFailure:
                # Levels very near an asymptote can fail. What was proved before still stands.
                self._failures += 1
                if self._failures > _FAILURES_BORNE:
                    raise
                estimate, margin = step, max(1e3 * margin, 1e-8 * (1 + abs(step)))
            yield bracket
            low, high = bracket.low, bracket.high
            if high <= span[0] or low >= span[1]:
                return
            # Proving the whole span out of reach is worth one more program.
            settled = estimate >= span[0] or turn > 3
            if settled and high - low <= accuracy + 1e-14 * abs(low) < math.inf:
                return
            if high - low > 0.9 * before or math.isinf(high):
                margin = max(4 * margin, 1e-14 * (1 + abs(step)))
                if turn > 3 and margin > bracket.high - low:
                    return
            # Just past the estimate, the program proves a cut and still finds a good point.
            last, aim = step, max(estimate, low)
            step = min(aim + margin, span[0] if aim < span[0] and turn < 3 else span[1])
            if (step >= high or turn % 6 == 5) and math.isfinite(high - low):
                step = 0.5 * (low + high)
            if step == last:
                return

    def _try_step(
        self, start: FloatArray, direction: FloatArray, step: float, bracket: Bracket
    ) -> float:
        """Solve one program, improve `bracket` with it, and return Newton's estimate."""
        ratios, wanted = self.ratios, self._wanted
        levels, pace = (start + step * direction) / ratios.factors, direction / ratios.factors
        shrinks = 1 / np.sqrt(np.maximum(np.abs(levels), 1.0))  # balance each row's coefficients
        shares = shrinks * pace * self._denominators
        unit = float(shares[wanted].max())
        rows = np.column_stack([-shrinks, shrinks * levels, np.maximum(shares / unit, 1e-10)])
        point, gain, duals = self._solve(rows, unit * 4 * (1 + abs(step)))
        self._denominators = np.maximum(
            ratios.denominators @ np.concatenate((point, _ONE)), ratios.least
        )
        if (admitted := self.polytope.admit(point)) is not None:
            reached = float(((ratios.at(admitted) - start) / direction)[wanted].min())
            if reached > bracket.low:
                bracket.low, bracket.point = reached, admitted
        # At every point, sum(weights * D * (ratios - levels)) is less than `surplus`.
        weights = np.where(wanted, shrinks * np.maximum(duals[self._first_row :], 0), 0)
        affine = weights @ ratios.numerators - (weights * levels) @ ratios.denominators
        sizes = weights @ self._sizes[0] + np.abs(weights * levels) @ self._sizes[1]
        surplus = self.polytope.certify(affine, sizes, duals[: len(self.polytope.limits)])
        used = weights > 0
        if used.any() and surplus < math.inf:
            extremes = ratios.least if surplus > 0 else ratios.most
            shift = surplus / float((weights * pace)[used] @ extremes[used])
            if step + shift < bracket.high:
                cut = levels + shift * pace + 2e-15 * (np.abs(levels) + abs(shift) * pace)
                bracket.cut = np.where(used, cut * ratios.factors, -np.inf)
                bracket.high = step + shift
        return step + gain / unit

    def _solve(self, rows: FloatArray, cap: float) -> tuple[FloatArray, float, FloatArray]:
        """Each of `rows` holds the coefficients of a numerator, its denominator and the step."""
        highs, count = self._program.highs, len(rows)
        # HiGHS drops tiny coefficients and refuses huge ones. The certificate uses the true ones.
        for index, entries in enumerate(np.clip(rows, -1e14, 1e14).tolist()):
            columns = (
                self._first_column + index,
                self._first_column + count + index,
                self._step_column,
            )
            for column, entry in zip(columns, entries, strict=True):
                highs.changeCoeff(self._first_row + index, column, entry)
        if not self.polytope.is_known_bounded:
            highs.changeColBounds(self._step_column, -np.inf, cap)
        solution = self._program.solve()
        if solution.status != "optimal":
            raise SolverFailure(f"it called a program {solution.status} that cannot be")
        self._failures = 0
        return solution.x[: len(self.polytope.lower)], float(solution.x[-1]), solution.duals

    def _want(self, wanted: BoolArray) -> None:
        for index in np.flatnonzero(wanted != self._wanted).tolist():
            limit = 0.0 if wanted[index] else np.inf
            self._program.highs.changeRowBounds(self._first_row + index, -np.inf, limit)
        self._wanted = wanted
