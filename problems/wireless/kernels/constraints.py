"""Minimum rates and budgets are linear in the powers, so they tighten boxes."""

import numpy as np

from problems.wireless.kernels.compiling import inlined
from problems.wireless.kernels.faces import spent_budget
from problems.wireless.kernels.lanes import (
    LANES,
    filled,
    load,
    maximum,
    minimum,
    store,
    total,
    where,
)
from problems.wireless.kernels.state import Box, Channel


@inlined
def room_left(channel: Channel, box: Box, row: int, sign: float) -> float:
    """Return the most, over the box, of ``sign * (limit - row @ p)``, rounded up."""
    least, size = filled(0.0), filled(0.0)
    for at in range(0, len(box.lower), LANES):
        factor = sign * load(channel.rows[row], at)
        term = factor * where(factor > 0.0, load(box.lower, at), load(box.upper, at))
        least += term
        size += maximum(term, 0.0 - term)
    limit = float(channel.limits[row])
    return sign * limit - total(least) + channel.rounding * (total(size) + abs(limit))


@inlined
def tighten(channel: Channel, box: Box) -> bool:
    """No power moves further from a row's best corner than that row's room allows.

    Return False if a row cannot be met. The budget of the box's face counts in both directions.
    """
    spent = spent_budget(channel, box)
    for index in range(len(channel.rows) + (spent >= 0)):
        row, sign = (index, 1.0) if index < len(channel.rows) else (spent, -1.0)
        room = room_left(channel, box, row, sign)
        if room < 0:
            return False
        for at in range(0, len(box.lower), LANES):
            factor = sign * load(channel.rows[row], at)
            lower, upper, step = load(box.lower, at), load(box.upper, at), room / factor
            store(box.upper, at, minimum(where(factor > 0.0, lower + step, np.inf), upper))
            store(box.lower, at, maximum(where(factor < 0.0, upper + step, 0.0), lower))
    return True
