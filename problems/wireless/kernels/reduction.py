"""Rule 3: a point that beats the cut-off falls short of the monotonic bound by at most `slack`."""

from problems.wireless.kernels.compiling import inlined
from problems.wireless.kernels.lanes import LANES, filled, load, maximum, minimum, store, where
from problems.wireless.kernels.state import Box, Channel, Work


@inlined
def lower_the_upper(channel: Channel, box: Box, work: Work, slack: float) -> None:
    """Raising power j by t costs the others ``loss(t)``, which is concave with ``loss(0) = 0``.

    So ``loss(t) >= t * loss(side) / side``, and that must stay within `slack`. Link i loses
    ``log(1 + q)``, with ``q = sinr * added / (signal + quiet + added)``, and
    ``log(1 + q) >= q (6 + 3q) / (6 + 6q + q^2)``.
    """
    for at in range(0, len(box.lower), LANES):
        lower, side, loss = load(box.lower, at), load(work.sides, at), filled(0.0)
        for link in range(len(channel.heard)):
            sinr = work.best_sinr[link]
            if sinr > 0:
                added = load(channel.heard[link], at) * side
                top, bottom = sinr * added, work.quiet[link] * (1 + sinr) + added
                share = top * (6.0 * bottom + 3.0 * top) / (6.0 * bottom * (bottom + top) + top * top)
                loss += channel.weight[link] * share
        store(work.loss, at, loss)
        reach = (lower + side * (slack / loss)) * (1 + channel.rounding)
        store(box.upper, at, minimum(reach, load(box.upper, at)))


@inlined
def raise_the_lower(channel: Channel, box: Box, work: Work, slack: float) -> None:
    """Link j may lose `slack` of its own term: ``1 + SINR >= (1 + best_sinr) exp(-slack / w)``.

    With ``s = slack / w``: ``1 - exp(-s) <= min(s, 1 - max(0, 1 - s / 64)**64)``.
    """
    for at in range(0, len(box.lower), LANES):
        weight, sinr = load(channel.weight, at), load(work.best_sinr, at)
        allowed = slack / weight
        kept = maximum(1.0 - allowed * (1 / 64), 0.0)
        for _ in range(6):
            kept *= kept
        lost = minimum(allowed, 1 + 1e-13 - kept) * (1 + channel.rounding)
        least_sinr = sinr * (1 - channel.rounding) - (1.0 + sinr) * lost
        least = least_sinr * load(work.quiet, at) * load(channel.inverse_snr, at)
        store(box.lower, at, maximum(where(weight > 0.0, least, 0.0), load(box.lower, at)))
