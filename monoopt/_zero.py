"""Ending a search whose optimum is zero, which no relative tolerance can do."""

import math

from monoopt._problem import Problem

_PATIENCE = 2000


class ZeroRule:
    """The default absolute tolerance.

    A problem's scale comes from its box, and may be far above its optimum. So a small gap is
    not enough: the bracket must hold zero, and still hold it after more work. While
    the gap is collapsing, the search is only zooming in, and the wait starts over.
    """

    def __init__(self, problem: Problem, rtol: float) -> None:
        self._problem, self._rtol = problem, rtol
        self._scale: float | None = None
        self._wait: tuple[float, float] | None = None  # until this iteration; from this gap

    def is_met(self, value: float, bound: float, nit: int, exhausted: bool) -> bool:
        """`exhausted` says that floating point lets the search go no further."""
        gap = bound - value
        if not math.isfinite(gap) or max(value, -bound) > (100 if exhausted else 1e-6) * gap:
            return False
        if self._scale is None:
            self._scale = self._problem.scale()
        if gap > 1e-2 * self._rtol * self._scale:
            return False
        if exhausted and gap <= 1e-11 * self._scale:
            return True
        if self._wait is None or gap < 1e-3 * self._wait[1]:
            self._wait = 1.25 * nit + _PATIENCE, gap
        return nit >= self._wait[0]
