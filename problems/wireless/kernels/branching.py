"""Rule 6: split the power that causes most of the bound's error."""

import math

from problems.wireless.kernels.compiling import inlined
from problems.wireless.kernels.lanes import LANES, filled, largest, load, maximum, store, where
from problems.wireless.kernels.state import KNOB, Box, Channel, Work
from problems.wireless.kernels.vectors import combine, log1p


@inlined
def blame_monotonic(channel: Channel, box: Box, work: Work) -> None:
    """Score each side by its own rate's range, plus what it can cost the others."""
    for at in range(0, len(box.lower), LANES):
        snr, lower = load(channel.snr, at), load(box.lower, at)
        own = log1p(snr * (load(box.upper, at) - lower) / (load(work.quiet, at) + snr * lower))
        score = work.ledger[KNOB + 3] * load(channel.weight, at) * own + load(work.loss, at)
        store(work.loss, at, score)


@inlined
def blame_relaxation(channel: Channel, box: Box, work: Work) -> None:
    """Share each link's relaxation error among the sides that its interference comes from."""
    per_unit, shared, added = work.first, work.second, work.third
    for at in range(0, len(box.lower), LANES):
        quiet, here = load(work.quiet, at), load(added, at)
        signal = load(channel.snr, at) * load(box.point, at)
        relaxed = log1p((load(work.coupling, at) * here + signal) / quiet)
        error = relaxed - load(work.chord, at) * here - log1p(signal / (quiet + here))
        error = maximum(load(channel.weight, at) * error, 0.0)
        spread = load(work.spread, at)
        store(per_unit, at, where(spread > 0.0, error / spread, 0.0))
        own = work.ledger[KNOB + 4] * error * (1.0 - load(work.coupling, at))
        store(work.loss, at, work.ledger[KNOB + 5] * load(work.loss, at) + own)
    combine(shared, 0.0, per_unit, channel.heard)
    for at in range(0, len(box.lower), LANES):
        lower, upper = load(box.lower, at), load(box.upper, at)
        store(work.loss, at, load(work.loss, at) + load(shared, at) * (upper - lower))


@inlined
def choose_split(channel: Channel, box: Box, work: Work) -> tuple[int, float]:
    """Return the side with the highest score and a power inside it; -1 if no side has one.

    The power is the geometric middle of the interference that the side causes.
    """
    chosen, highest = -1, -1.0
    for link in range(len(channel.caused)):
        side = box.upper[link] - box.lower[link]
        if work.loss[link] > highest and side > 1e-14 * box.upper[link] + 1e-290:
            chosen, highest = link, work.loss[link]
    if chosen < 0:
        return -1, 0.0
    strongest = filled(0.0)
    for at in range(0, len(box.lower), LANES):
        caused = load(channel.caused[chosen], at) / load(work.quiet, at)
        strongest = maximum(where(load(work.best_sinr, at) > work.ledger[KNOB + 6], caused, 0.0), strongest)
    lower, side = box.lower[chosen], box.upper[chosen] - box.lower[chosen]
    return chosen, lower + side / (1 + math.sqrt(1 + work.ledger[KNOB + 7] * largest(strongest) * side))
