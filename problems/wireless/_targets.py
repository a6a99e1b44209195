"""Which SINRs a network can reach, and with which powers: the paper's Procedure 1."""

import numpy as np
from numpy.typing import ArrayLike

from monoopt import BoolArray, FloatArray
from problems._checks import one_each
from problems.wireless._network import Network


def least_powers(network: Network, sinr: ArrayLike) -> FloatArray:
    """Return the least powers, link by link, that give each link its linear SINR target.

    Raises
    ------
    ValueError
        If no powers within the network's limits do. The message says what is lacking.

    Examples
    --------
    >>> least_powers(Network([[1, 0.25], [0.25, 1]], 1, 10, layout="rx_tx"), 2).tolist()
    [4.0, 4.0]
    """
    targets = one_each("sinr", sinr, network.links, "links", "give linear targets, not dB")
    for shrink in (1.0, 1 - 2 * rounding(network)):
        powers, fits = solve_targets(network, shrink * targets[None])
        if fits[0]:
            return np.array(powers[0])
    raise ValueError(f"The SINR targets cannot be met: {shortfall(network, targets)}.")


def rounding(network: Network) -> float:
    """Return the relative change in the targets that outweighs all rounding in `solve_targets`."""
    return 8 * (network.links + 2) * 2.0**-52


def solve_targets(network: Network, targets: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Return the least powers for (n, links) targets, inf where none do, and whether they fit."""
    from problems.wireless.kernels.targets import solve_each

    powers, fits = np.empty(targets.shape), np.empty(len(targets), bool)
    solve_each(
        np.array(targets, order="C"),
        network.direct,
        network.cross,
        network.noise,
        network.max_power,
        network.budget_rows,
        network.budget_limits,
        np.empty_like(network.cross),
        powers,
        fits,
    )
    return powers, fits


def shortfall(network: Network, targets: FloatArray) -> str:
    """Say why these (links,) targets are out of reach."""
    deaf = (targets > 0) & (network.direct == 0)
    if deaf.any():
        return f"link {deaf.argmax()} has a direct gain of zero"
    powers = solve_targets(network, targets[None])[0][0]
    if not np.isfinite(powers).all():
        needs = np.divide(targets, network.direct, out=np.zeros_like(targets), where=targets > 0)
        coupling = np.minimum(needs, 1e150)[:, None] * np.minimum(network.cross, 1e150)
        radius = np.abs(np.linalg.eigvals(coupling)).max()
        return (
            "interference rules them out at any power, since the spectral radius is "
            f"{radius:.6g} and must be below 1"
        )
    needed = np.concatenate([powers, network.budget_rows @ powers])
    limits = np.concatenate([network.max_power, network.budget_limits])
    with np.errstate(divide="ignore", invalid="ignore"):
        worst = int(np.nanargmax(needed / limits))
    return (
        f"{limit_name(network, worst)} is {limits[worst]:.6g}, but {needed[worst]:.6g} is needed, "
        f"so it lacks {needed[worst] - limits[worst]:.3g}"
    )


def limit_name(network: Network, index: int) -> str:
    """Name a limit: the links' own come first, then the budgets."""
    row = index - network.links
    if row < 0:
        return f"the power limit (max_power) of link {index}"
    return "the total power limit" if np.all(network.budget_rows[row] == 1) else f"budget {row}"
