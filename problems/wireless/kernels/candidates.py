"""Turning any powers into feasible ones, and keeping the best."""

from problems.wireless.kernels.compiling import compiled, inlined
from problems.wireless.kernels.lanes import (
    LANES,
    filled,
    largest,
    load,
    maximum,
    minimum,
    store,
    total,
)
from problems.wireless.kernels.state import EFFORT, VALUE, Channel, Work
from problems.wireless.kernels.targets import solve_targets
from problems.wireless.kernels.vectors import combine, copy, fill, log1p

#: Shares of their SINRs that links keep, in turn, to make room for the minimum rates.
_RETREATS = (1.0, 1 - 1e-8, 1 - 1e-5, 0.999, 0.99, 0.9, 0.5)


@inlined
def scale_to_limit(channel: Channel, work: Work) -> None:
    """Scale ``work.trial`` until its tightest limit is just met."""
    highest = filled(1e-300)
    for at in range(0, len(work.trial), LANES):
        highest = maximum(load(work.trial, at), highest)
    used = largest(highest)
    if channel.budgets:
        combine(work.row_values, 0.0, work.trial, channel.columns)
        for row in range(channel.budgets):
            used = max(used, work.row_values[row])
    for at in range(0, len(work.trial), LANES):
        store(work.trial, at, minimum(load(work.trial, at) / used, 1.0))


@inlined
def evaluate(channel: Channel, work: Work) -> tuple[float, bool]:
    """Return the throughput of ``work.trial``, and whether it meets the minimum rates.

    Its SINRs are left in ``work.first``.
    """
    combine(work.first, 1.0, work.trial, channel.caused)
    value, lacking = filled(0.0), filled(0.0)
    for at in range(0, len(work.trial), LANES):
        sinr = load(channel.snr, at) * load(work.trial, at) / load(work.first, at)
        store(work.first, at, sinr)
        value += load(channel.weight, at) * log1p(sinr)
        # Halfway to the aim, so that the point is still feasible in the user's own units.
        needed = 0.5 * (load(channel.floor, at) + load(channel.aim, at))
        lacking = maximum(needed - sinr, lacking)
    return total(value), largest(lacking) <= 0


@inlined
def offer(channel: Channel, work: Work) -> bool:
    """Make ``work.trial`` feasible; keep it and return True if it then beats the incumbent."""
    scale_to_limit(channel, work)
    value, feasible = evaluate(channel, work)
    if value > work.ledger[VALUE] and not feasible:
        value, feasible = _repair(channel, work)
    if not (feasible and value > work.ledger[VALUE]):
        return False
    work.ledger[VALUE] = value
    copy(work.trial, work.incumbent)
    return True


@compiled
def _repair(channel: Channel, work: Work) -> tuple[float, bool]:
    """Lift the links that lack rate to their aims, and let the others retreat until it fits."""
    wanted, targets, noise = work.second, work.third, work.first
    copy(work.first, wanted)
    for kept in _RETREATS:
        promise = filled(0.0)
        for at in range(0, len(targets), LANES):
            store(targets, at, maximum(kept * load(wanted, at), load(channel.aim, at)))
            promise += load(channel.weight, at) * log1p(load(targets, at))
        if total(promise) <= work.ledger[VALUE]:
            break
        work.ledger[EFFORT] += 1 + len(channel.heard) / 8
        fill(noise, 1.0)
        if solve_targets(targets, channel.snr, channel.heard, noise, work.matrix, work.trial):
            scale_to_limit(channel, work)
            value, feasible = evaluate(channel, work)
            if feasible:
                return value, True
    return 0.0, False
