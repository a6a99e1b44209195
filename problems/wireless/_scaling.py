"""From a user's network to the kernels' scaled arrays."""

import numpy as np

from monoopt import FloatArray
from problems.wireless._power_set import PowerSet
from problems.wireless.kernels.lanes import LANES
from problems.wireless.kernels.state import (
    BOUND,
    FACE,
    Channel,
    aligned_zeros,
    box_length,
    padded,
)


def scale_channel(powers: PowerSet, weights: FloatArray) -> Channel:
    """Scale powers to [0, 1] and noise to 1. `weights` are at most 1."""
    network, links = powers.network, powers.network.links
    table = aligned_zeros(5 + 2 * links, padded(links))
    snr, inverse_snr, weight, floor, aim = table[:5]
    heard, caused = table[5 : 5 + links], table[5 + links :]
    own = network.direct * network.power_cap / network.noise
    # A link that can gain nothing and owes no rate stays off.
    useful = (own > 0) & (weights + powers.floor > 0)
    own = np.maximum(own, 1e-150)
    snr[:links], inverse_snr[:links], weight[:links] = own * useful, useful / own, weights * useful
    heard[:, :links] = network.cross * network.power_cap / network.noise[:, None]
    caused[:, :links] = heard[:, :links].T
    rows, columns, limits, budgets = table[:0], np.empty((links, 0)), snr[:0], 0
    if powers.has_floor or len(network.budget_limits):
        floor[:links], aim[:links] = powers.floor, powers.aim
        matrix, sides = powers.inequalities()
        count, budgets = len(sides), int(np.count_nonzero(sides > 0))
        rows, block = aligned_zeros(count, padded(links)), aligned_zeros(links + 1, padded(count))
        columns, limits = block[:links], block[links]
        rows[:, :links], columns[:, :count], limits[:count] = matrix, matrix.T, sides
    rounding = (links + 32) * 2.0**-52
    return Channel(
        snr,
        inverse_snr,
        weight,
        floor,
        aim,
        heard,
        caused,
        rows,
        columns,
        limits,
        budgets,
        rounding,
    )


def face_boxes(channel: Channel) -> FloatArray:
    """Return one box for each face of rule 1, as rows of a stack."""
    links, width = channel.heard.shape
    useful = channel.snr > 0
    faces = np.arange(links + channel.budgets)
    boxes = np.zeros((len(faces), box_length(channel)))
    boxes[:, BOUND] = channel.weight @ np.log1p(channel.snr) * (1 + channel.rounding)
    boxes[:, FACE] = faces
    boxes[faces[:links], LANES + faces[:links]] = 1
    boxes[:, LANES + width : LANES + 2 * width] = useful
    boxes[:, LANES + 2 * width : LANES + 3 * width] = useful
    return boxes if useful[:links].all() else np.delete(boxes, np.flatnonzero(~useful[:links]), 0)
