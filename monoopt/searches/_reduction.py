"""Shrinking cells along each axis, without losing a point that matters."""

from collections.abc import Callable

import numpy as np

from monoopt._arrays import BoolArray, FloatArray


def move_corner(
    corner: FloatArray, opposite: FloatArray, useless: Callable[[FloatArray], BoolArray], steps: int
) -> FloatArray:
    """Move each coordinate of `corner` towards `opposite` while the slab it leaves is useless.

    A slab is judged by its one point that is nearest to `opposite`. `useless` gets these
    points as (dim * n, dim), axis by axis.
    """
    count, dim = corner.shape
    probes = np.tile(opposite, (dim, 1, 1))
    moving = np.einsum("jnj->jn", probes)
    near, far = corner.T, opposite.T
    for _ in range(steps):
        middle = 0.5 * (near + far)
        moving[...] = middle
        dropped = useless(probes.reshape(dim * count, dim)).reshape(dim, count)
        near, far = np.where(dropped, middle, near), np.where(dropped, far, middle)
    return np.ascontiguousarray(near.T)


def apply_known_cuts(lower: FloatArray, upper: FloatArray, cuts: FloatArray) -> FloatArray:
    """Return `upper`, lowered by every cut that spans a cell in all axes but one.

    A cell that lies wholly inside a cut comes back with an upper corner of -inf.
    """
    sticks_out = [cuts[:, axis] > lower[:, axis, None] for axis in range(lower.shape[1])]
    axes_out = np.add.reduce(sticks_out, dtype=np.int16)
    upper = np.where((axes_out == 0).any(axis=1)[:, None], -np.inf, upper)
    cell, cut = np.nonzero(axes_out == 1)
    axis = np.argmax(cuts[cut] > lower[cell], axis=1)
    np.minimum.at(upper, (cell, axis), cuts[cut, axis])
    return upper
