"""The batched polyblock search.

Each vertex has a lower corner too, so the cells are disjoint, no improper vertex needs finding,
and thousands of cells go through the user's functions in one call.
"""

import numpy as np

from monoopt._arrays import BoolArray, FloatArray
from monoopt._normal_set import Crossing
from monoopt._problem import Problem
from monoopt._settings import Settings
from monoopt.searches._bisection import bisect, boundary_near
from monoopt.searches._cell_search import CellSearch
from monoopt.searches._cells import Cells
from monoopt.searches._reduction import apply_known_cuts, move_corner
from monoopt.searches._watch import Watch

#: A cut must remove at least this share of every side, or the cell is halved instead.
_LEAST_BITE = 1 / 64
#: The share of a diagonal that a set's own `cross` may leave undecided.
_COARSE = 1 / 4


class PolyblockSearch(CellSearch):
    """Select, reduce, project, cut.

    Under a membership test, reduction takes the cone out piece by piece and cheaply, so cells are
    halved: that makes two children in place of one for each axis, and no slivers.
    """

    name = "polyblock"

    def __init__(self, problem: Problem, settings: Settings) -> None:
        normal_set = problem.normal_set
        self._by_membership = normal_set.has_membership and not normal_set.has_crossing
        # Small batches waste fewer of a costly oracle's answers on cells that were about to go.
        batch = 2048 if self._by_membership else 16 if normal_set.has_crossing else 128
        super().__init__(problem, settings, batch)
        self._watch = Watch(problem, memory=4096 if normal_set.has_crossing else 512)
        self._watch.sample()
        self._best_point: FloatArray | None = None
        self._next_scouting = 64
        self._keep(
            self._bounded(Cells(problem.lower[None], problem.upper[None], np.array([np.inf])))
        )
        self.nfev = self._watch.evaluations

    def _refine(self, cells: Cells) -> Cells:
        cells = self._reduce(cells)
        corners = self._project(cells)
        cells, corners = self._still_open(cells, corners)
        if not self._by_membership:
            children = self._bounded(*self._cut(cells, corners))
        else:
            children = self._bounded(*self._halve(cells))
            # A step has a fixed cost, so where many cells are sure to follow, few go further.
            for _ in range(self._dim - 1 if self._dim >= 4 else 0):
                if 0 < len(children) <= min(128, (self._store.capacity - len(self._store)) // 64):
                    children = self._bounded(*self._halve(children))
        self.nfev = self._watch.evaluations
        return children

    def _reduce(self, cells: Cells) -> Cells:
        if self._by_membership:
            return self._reduce_by_membership(cells)
        # Beside a costly oracle the objective is cheap, so it is used finely.
        lower = move_corner(cells.lower, cells.upper, self._cannot_improve, 6)
        upper = apply_known_cuts(lower, cells.upper, self._watch.cuts)
        alive = upper[:, 0] > -np.inf
        return self._bounded(Cells(lower, upper, cells.bound)[alive], cells.upper[alive])

    def _reduce_by_membership(self, cells: Cells) -> Cells:
        contains = self._watch.contains
        lower = move_corner(cells.lower, cells.upper, self._cannot_improve, 3)
        cells = Cells(lower, cells.upper, cells.bound)[contains(lower)]
        upper = move_corner(cells.upper, cells.lower, lambda z: ~contains(z), 3)
        return self._bounded(Cells(cells.lower, upper, cells.bound), cells.upper)

    def _cannot_improve(self, points: FloatArray) -> BoolArray:
        """Nothing at or below such a point is both feasible and above the cut-off."""
        useless = ~self._watch.conormal(points)
        if self.incumbent is None:
            return useless
        return useless | self._discard(np.where(useless, -np.inf, self._watch.objective(points)))

    def _bounded(self, cells: Cells, parents: FloatArray | None = None) -> Cells:
        """Replace each inherited bound by the cell's own, and drop the cells that cannot win."""
        values = self._watch.objective(cells.upper)
        if parents is not None:
            self._watch.require_rising(cells.upper, values, parents, cells.bound)
        wanted = self._watch.conormal(cells.upper)
        wanted &= ~self._discard(np.where(wanted, values, -np.inf))
        return Cells(cells.lower, cells.upper, values)[wanted]

    def _project(self, cells: Cells) -> FloatArray:
        """Offer the feasible points found, and return each cell's cut."""
        if not len(cells):
            return cells.upper
        watch, normal_set = self._watch, self._problem.normal_set
        if self._by_membership:
            crossing = self._bisect_diagonals(cells)
        elif normal_set.has_crossing:
            crossing = normal_set.cross(cells.lower, cells.upper, _COARSE)
        else:
            crossing = self._ask_oracle(cells)
        watch.remember(crossing.outside)
        best = self._try(crossing.inside)
        if self._by_membership and self.nit >= self._next_scouting:
            self._scout()
        if best is not None and self._by_membership and normal_set.has_projection:
            self._try(watch.project(best[None]).inside, verify=True)
        return crossing.outside

    def _scout(self) -> None:
        """Look around the incumbent, since every gain in it prunes; less often as that fails."""
        if self._best_point is not None:
            box, count = (self._problem.lower, self._problem.upper), min(self.nit // 4, 256)
            nearby = boundary_near(self._watch.contains, self._best_point, box, count, self.nit)
            self._next_scouting = self.nit * (2 if self._try(nearby) is None else 1)

    def _bisect_diagonals(self, cells: Cells) -> Crossing:
        watch = self._watch
        crossing = bisect(watch.contains, cells.lower, cells.upper, 2)
        whole = np.flatnonzero(watch.contains(cells.upper))
        watch.require_normal(crossing.outside[whole], cells.upper[whole])
        inside, outside = crossing.inside.copy(), crossing.outside.copy()
        inside[whole], outside[whole] = cells.upper[whole], np.inf
        return Crossing(inside, outside)

    def _ask_oracle(self, cells: Cells) -> Crossing:
        """Project each cell's centre; where that ray misses the cell, its lower corner too."""
        first = self._watch.project(0.5 * (cells.lower + cells.upper))
        missed = np.any(first.inside < cells.lower, axis=1) & np.any(first.outside > cells.lower, 1)
        second = self._watch.project(cells.lower[missed])
        self._watch.remember(second.outside)
        emptied = np.all(second.outside <= cells.lower[missed], axis=1)
        first.outside[np.flatnonzero(missed)[emptied]] = second.outside[emptied]
        return Crossing(np.concatenate([first.inside, second.inside]), first.outside)

    def _try(self, inside: FloatArray, verify: bool = False) -> FloatArray | None:
        points = self._watch.usable(inside, verify)
        best = self._offer_best(points, self._watch.objective(points))
        if best is not None:
            self._watch.require_below_cuts(best)
            self._best_point = best
        return best

    def _still_open(self, cells: Cells, corners: FloatArray) -> tuple[Cells, FloatArray]:
        wanted = np.any(corners > cells.lower, axis=1)
        wanted &= ~self._discard(np.where(wanted, cells.bound, -np.inf))
        return cells[wanted], corners[wanted]

    def _cut(self, cells: Cells, corners: FloatArray) -> tuple[Cells, FloatArray]:
        """Remove from each cell the cone above its corner, or halve it if that gains too little."""
        corners = np.maximum(corners, cells.lower)
        lengths = self._lengths(cells)
        bites = np.all(cells.upper - corners >= _LEAST_BITE * (cells.upper - cells.lower), axis=1)
        # Shaving a side that is already thin could go on for ever.
        divided = np.where(corners > cells.lower, lengths, 0).max(axis=1)
        bites &= divided >= 0.05 * lengths.max(axis=1)
        children, parents = _subtract_cones(cells[bites], corners[bites], lengths[bites])
        halves, wholes = self._halve(cells[~bites])
        return children + halves, np.concatenate([parents, wholes])

    def _halve(self, cells: Cells) -> tuple[Cells, FloatArray]:
        cells = self._without_atoms(cells)
        axes = np.argmax(self._lengths(cells) * cells.divisible(), axis=1)
        return cells.halves(axes), np.tile(cells.upper, (2, 1))


def _subtract_cones(
    cells: Cells, corners: FloatArray, lengths: FloatArray
) -> tuple[Cells, FloatArray]:
    """Proposition 3 with disjoint children, longest axis first. Also return the old vertices.

    Child j stays below the corner on axis j, and above it on the axes before j.
    """
    rank = np.argsort(np.argsort(-lengths, axis=1), axis=1)
    parent, axis = np.nonzero(corners > cells.lower)
    corner, vertex, rows = corners[parent], cells.upper[parent], np.arange(len(parent))
    earlier = rank[parent] < rank[parent, axis][:, None]
    upper = vertex.copy()
    upper[rows, axis] = corner[rows, axis]
    return Cells(np.where(earlier, corner, cells.lower[parent]), upper, cells.bound[parent]), vertex
