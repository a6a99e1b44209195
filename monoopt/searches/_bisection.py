"""Finding a normal set's boundary with a membership test."""

from collections.abc import Callable

import numpy as np

from monoopt._arrays import BoolArray, FloatArray
from monoopt._normal_set import Crossing


def bisect(
    contains: Callable[[FloatArray], BoolArray], start: FloatArray, end: FloatArray, steps: int
) -> Crossing:
    """Halve the segments `steps` times. The ends stand in where no point was found on a side."""
    inside, outside = start, end
    for _ in range(steps):
        middle = 0.5 * (inside + outside)
        held = contains(middle)[:, None]
        inside, outside = np.where(held, middle, inside), np.where(held, outside, middle)
    return Crossing(inside, outside)
