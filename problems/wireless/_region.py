"""The reachable values of ``1 + SINR``: the paper's normal set G."""

import numpy as np

from monoopt import BoolArray, FloatArray, NormalSet
from problems.wireless._power_set import PowerSet


class SinrRegion(NormalSet):
    """The points at or below ``1 + SINR(p)`` for some feasible powers p.

    Membership is one linear system, so a projection is a root search and needs no LP.
    """

    def __init__(self, powers: PowerSet) -> None:
        self.powers = powers

    def contains(self, points: FloatArray) -> BoolArray:
        return self.powers.reaches(np.asarray(points) - 1)

    def project(self, points: FloatArray) -> FloatArray:
        points = np.asarray(points, dtype=float)
        network = self.powers.network
        highest = 1 + network.direct * network.power_cap / network.noise
        with np.errstate(divide="ignore"):
            low, high = 1 / points.max(axis=1), (highest / points).min(axis=1) * (1 + 1e-9)
        inside, outside = find_boundary(self.powers, points, -1.0, low, high)
        return np.asarray(0.5 * (inside + outside))


def find_boundary(
    powers: PowerSet,
    slopes: FloatArray,
    offset: float,
    low: FloatArray,
    high: FloatArray,
    rounds: int = 64,
) -> tuple[FloatArray, FloatArray]:
    """Narrow (n,) brackets on the largest t at which SINRs ``t * slopes + offset`` are reached.

    Positive floats are ordered as their bit patterns, so dividing those is a geometric search
    while the ends are far apart, and ends on neighbouring floats.
    """
    count, links = slopes.shape
    # For a small problem a call costs more than a test, so each call makes several.
    tests = 7 if count * links**3 < 10_000 else 1
    ends, rows = np.column_stack([low, high]).view(np.int64), np.arange(count)[:, None]
    steps = np.arange(tests + 2)
    for _ in range(rounds):
        start, width = ends[:, :1], ends[:, 1:] - ends[:, :1]
        if width.max(initial=0) <= 1:
            break
        whole, rest = np.divmod(width, tests + 1)
        marks = start + whole * steps + rest * steps // (tests + 1)
        targets = marks[:, 1:-1, None].view(np.float64) * slopes[:, None] + offset
        reached = powers.reaches(targets.reshape(-1, links)).reshape(count, tests)
        last = np.logical_and.accumulate(reached, axis=1).sum(axis=1, keepdims=True)
        ends = marks[rows, last + (0, 1)]  # noqa: RUF005
    inside, outside = ends.view(np.float64).T
    return inside, outside
