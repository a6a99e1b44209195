"""The least powers that meet SINR targets: the paper's Procedure 1."""

import numpy as np

from monoopt import BoolArray, FloatArray
from problems.wireless.kernels.compiling import compiled, entry_point


@compiled
def solve_targets(
    targets: FloatArray,
    direct: FloatArray,
    cross: FloatArray,
    noise: FloatArray,
    scratch: FloatArray,
    powers: FloatArray,
) -> bool:
    """Solve ``direct * p = targets * (cross @ p + noise)``; False if no ``p >= 0`` does.

    Elimination without pivoting has positive pivots exactly when the spectral radius is below
    1. Apart from forming a pivot it only adds and multiplies non-negative numbers. So a silent
    link gets exactly 0, and the answer is exact for targets within ``8 * (links + 2)`` units
    in the last place. `scratch` is (links, links) or larger.
    """
    links = len(cross)
    for link in range(links):
        if targets[link] > 0 and direct[link] == 0:
            return False
        need = targets[link] / direct[link] if targets[link] > 0 else 0.0
        row = scratch[link]
        for other in range(links):
            row[other] = need * cross[link, other]
        power = need * noise[link]
        for earlier in range(link):
            share = row[earlier]
            if share > 0:
                power += share * powers[earlier]
                later, solved = row[earlier + 1 : links], scratch[earlier, earlier + 1 : links]
                for other in range(len(later)):
                    later[other] += share * solved[other]
        pivot = 1 - row[link]
        if not pivot > 0:
            return False
        powers[link] = power / pivot
        for other in range(link + 1, links):
            row[other] /= pivot
    for link in range(links - 1, -1, -1):
        for other in range(link + 1, links):
            powers[link] += scratch[link, other] * powers[other]
    return True


@entry_point
def solve_each(
    targets: FloatArray,
    direct: FloatArray,
    cross: FloatArray,
    noise: FloatArray,
    caps: FloatArray,
    budget_rows: FloatArray,
    budget_limits: FloatArray,
    scratch: FloatArray,
    powers: FloatArray,
    within_limits: BoolArray,
) -> None:
    """For each row of `targets`, find the least powers (inf if none) and check the limits."""
    for index in range(len(targets)):
        found = powers[index]
        fits = solvable = solve_targets(targets[index], direct, cross, noise, scratch, found)
        for link in range(len(caps)):
            if not solvable:
                found[link] = np.inf
            fits &= found[link] <= caps[link]
        for row in range(len(budget_limits)):
            used = 0.0
            for link in range(len(caps)):
                used += budget_rows[row, link] * found[link]
            fits &= used <= budget_limits[row]
        within_limits[index] = fits
