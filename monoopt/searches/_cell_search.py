"""The loop that `polyblock` and `branch` share: take a batch of cells, refine it, store it."""

from abc import abstractmethod
from time import perf_counter

import numpy as np

from monoopt._arrays import FloatArray
from monoopt._problem import Problem
from monoopt._settings import Settings
from monoopt.searches._cells import Cells, CellStore
from monoopt.searches._exhaustive import ExhaustiveSearch


class CellSearch(ExhaustiveSearch):
    """Best first while memory allows, then depth first."""

    def __init__(self, problem: Problem, settings: Settings, batch: int) -> None:
        super().__init__(problem, settings)
        self._dim = len(problem.lower)
        # A side that is as thin as rounding must not count as a whole side.
        thinnest = 1e-9 * np.maximum(np.abs(problem.lower), np.abs(problem.upper)) + 1e-300
        self._span = np.maximum(problem.upper - problem.lower, thinnest)
        self._next_dive, self._dive_steps = 20_000, 0
        self._store = CellStore(self._dim, settings.memory_limit)
        self._batch = max(1, min(batch, 2**20 // self._dim**2))
        self._seconds_per_cell = 1e-9
        self._pruned_at = np.nan

    @abstractmethod
    def _refine(self, cells: Cells) -> Cells:
        """Return smaller cells, at most ``max(dim, 2)`` each, that hold all that still matters."""

    def step(self, max_iter: int) -> None:
        started = perf_counter()
        cells = self._select(max_iter)
        if cells is None:
            self._run_out_of_memory()
            return
        self.nit += len(cells)
        self._keep(self._refine(cells))
        self._seconds_per_cell = max(perf_counter() - started, 1e-9) / len(cells)

    def _select(self, max_iter: int) -> Cells | None:
        store, children = self._store, max(self._dim, 2)
        room = store.capacity - len(store)
        if room < children - 1:
            return None
        # A huge store needs a large batch, or choosing the best would cost more than the work.
        wanted = max(self._batch, len(store) // 64 if self._batch > 256 else 0)
        in_time = 0.5 * (self.settings.deadline - perf_counter()) / self._seconds_per_cell
        count = int(max(1, min(wanted, len(store), max_iter, in_time)))
        if self._is_diving():
            count = min(count, 8)
        elif room > store.capacity // 4 + count * children:
            return store.take_best(count)
        # Each level of the descent leaves children behind, so leave room for many levels.
        return store.take_newest(max(1, min(count, room // (16 * children))))

    def _is_diving(self) -> bool:
        """Without a point to prune by, go deep now and then: to hit one, or to see why not."""
        if self._undecided is not None or (self.incumbent and self.incumbent.value > -np.inf):
            return False
        if self.nit >= self._next_dive:
            self._next_dive, self._dive_steps = 4 * self.nit, 400 * self._dim
        self._dive_steps -= 1
        return self._dive_steps > 0

    def _keep(self, cells: Cells) -> None:
        if self.incumbent and self.cutoff != self._pruned_at:
            self._pruned_at = self.cutoff
            self._discard(self._store.prune(self.cutoff))
        self._store.push(cells[~self._discard(cells.bound)])
        self._settle(self._store.highest())

    def _lengths(self, cells: Cells) -> FloatArray:
        """Return the (n, dim) sides, as shares of the whole box."""
        return (cells.upper - cells.lower) / self._span

    def _without_atoms(self, cells: Cells) -> Cells:
        """Set aside the cells that cannot be divided, and return the others."""
        divisible = cells.divisible().any(axis=1)
        atoms = cells.bound[~divisible]
        self._set_aside(atoms[~self._discard(atoms)])
        return cells[divisible]
