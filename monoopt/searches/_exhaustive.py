"""What the general searches share: the account of everything that is no longer open."""

import math

import numpy as np

from monoopt._arrays import EPSILON, BoolArray, FloatArray
from monoopt._problem import Problem
from monoopt._result import Status
from monoopt._search import Search
from monoopt._settings import Settings


class ExhaustiveSearch(Search):
    """A search whose every region is open, discarded by its bound, or too small to divide."""

    #: Iterations still granted once the tolerance looks out of reach, in case it is not.
    _patience = 100_000

    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__(settings)
        self._problem = problem
        self._discarded = -math.inf
        self._undecided: float | None = None
        self._give_up_at = math.inf

    def _discard(self, bounds: FloatArray) -> BoolArray:
        """Return which bounds are at most the cut-off, and keep the highest on record."""
        hopeless = bounds <= self.cutoff
        self._discarded = float(bounds.max(initial=self._discarded, where=hopeless))
        return hopeless

    def _set_aside(self, bounds: FloatArray) -> None:
        """Keep on record the bounds of regions that floating point cannot divide."""
        if len(bounds):
            earlier = -math.inf if self._undecided is None else self._undecided
            self._undecided = float(bounds.max(initial=earlier))

    def _offer_best(self, points: FloatArray, values: FloatArray) -> FloatArray | None:
        """Offer the best of these feasible points; return it if it became the incumbent."""
        before = self.incumbent
        better = np.flatnonzero(values > before.value) if before else np.arange(len(values))
        # An adapter may turn a point down, so a few runners-up get their chance.
        for index in better[np.argsort(-values[better])[:4]]:
            with np.errstate(divide="ignore"):
                self.offer(self._problem.candidate(points[index]))
            if self.incumbent is not before:
                best: FloatArray = points[index]
                return best
        return None

    def _settle(self, open_bound: float | None) -> None:
        """Update the bound from the best open region, and finish if no step can help."""
        parts = (open_bound, self._undecided, self._discarded)
        self.bound = max(part for part in parts if part is not None)
        if open_bound is None and self._undecided is None and self.incumbent is None:
            self.finish(Status.INFEASIBLE, "No point of the box meets every constraint.")
        elif open_bound is None or self._out_of_patience():
            self.finish(
                Status.PRECISION_LIMIT,
                "Floating point cannot close the gap: the tolerance is too tight, the objective "
                "jumps at the boundary, or the feasible set is too thin to hit. Loosen rtol or "
                "the constraints, or give a feasible x0.",
            )

    def _out_of_patience(self) -> bool:
        value = self.incumbent.value if self.incumbent else math.nan
        stuck = self._undecided is not None and not self._undecided <= self.cutoff
        finest = 2000 * EPSILON * abs(value)
        too_tight = self.settings.delta is None and self.cutoff - value < finest
        if stuck or too_tight:
            self._give_up_at = min(self._give_up_at, 2 * self.nit + self._patience)
        else:
            self._give_up_at = math.inf
        return self.nit >= self._give_up_at

    def _run_out_of_memory(self) -> None:
        self.finish(Status.MEMORY_LIMIT)
