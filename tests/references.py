"""Answers found without the code under test."""

import itertools
from pathlib import Path

import numpy as np
from scipy.optimize import linprog, minimize

ROOT = Path(__file__).parent.parent
# From the paper's Example 1, and an exhaustive search of its second network.
G1_OPTIMUM, G2_OPTIMUM = 4.655991, 5.003389
G1_WRONG_LAYOUT = 4.6727


def heard(network):
    """The [receiver, transmitter] gains, from what the user gave."""
    return network.gains if network.layout == "rx_tx" else network.gains.T


def sinr(network, powers):
    gains = heard(network)
    direct = np.diag(gains)
    return direct * powers / network.sinr_gap / (powers @ (gains - np.diag(direct)).T + network.noise)


def rates(network, powers):
    return np.log1p(sinr(network, powers)) / np.log(2)


def is_feasible(problem, powers, slack=1e-12):
    network = problem.network
    return (
        np.all((powers >= 0) & (powers <= network.max_power), axis=-1)
        & np.all(powers @ network.budget_rows.T <= network.budget_limits * (1 + slack), axis=-1)
        & np.all(rates(network, powers) >= problem.min_rate * (1 - slack), axis=-1)
    )


def brute_force(problem, value=None):
    """Return a value that feasible powers reach, and those powers: a grid, then a local polish."""
    network, links = problem.network, problem.network.links
    value = value or (lambda powers: rates(network, powers) @ problem.weights)
    count = {1: 200, 2: 60, 3: 14, 4: 6}[links]
    axis = np.unique([0, *np.linspace(0, 1, count), *np.geomspace(1e-5, 1, count)])
    grid = np.array(list(itertools.product(axis, repeat=links))) * network.power_cap
    least = least_powers_by_lp(network, 2 ** (problem.min_rate * (1 + 1e-7)) - 1)
    grid = grid if least is None else np.vstack([grid, least])
    grid = grid[is_feasible(problem, grid, 0)]
    constraints = [
        {"type": "ineq", "fun": lambda q: rates(network, q * network.power_cap) - problem.min_rate * (1 + 1e-9)},
        {"type": "ineq", "fun": lambda q: 1 - 1e-10 - network.budget_rows @ (q * network.power_cap) / network.budget_limits},
    ]
    with np.errstate(all="ignore"):
        points = list(grid[np.argsort(-value(grid))[:4]])
        for start in points[:]:
            found = minimize(
                lambda q: -value(q * network.power_cap),
                start / network.power_cap,
                method="SLSQP",
                bounds=[(0, 1)] * links,
                constraints=constraints[: 1 + bool(len(network.budget_rows))],
                options={"ftol": 1e-14},
            )
            points.append(np.clip(found.x, 0, 1) * network.power_cap)
        best = max((point for point in points if is_feasible(problem, point, 0)), key=value)
        return float(value(best)), best


def least_powers_by_lp(network, targets):
    """Minimise the total power that meets SINR targets; None if no powers do."""
    gains = heard(network) * network.max_power / network.noise[:, None]
    direct = np.diag(gains)
    rows = targets[:, None] * (gains - np.diag(direct)) - np.diag(direct / network.sinr_gap)
    budgets = network.budget_rows * network.max_power / network.budget_limits[:, None]
    found = linprog(
        np.ones(network.links),
        np.vstack([rows, budgets]),
        np.concatenate([-targets, np.ones(len(budgets))]),
        bounds=(0, 1),
        options={"primal_feasibility_tolerance": 1e-10},
    )
    return found.x * network.max_power if found.status == 0 else None


def assert_brackets(result, optimum, sign=1, noise=1e-9):
    """`optimum` is exact: it lies between `fun` and `bound`."""
    slack = noise * abs(optimum) + 1e-15 if np.isfinite(optimum) else 0
    assert sign * result.fun <= sign * optimum + slack
    assert sign * result.bound >= sign * optimum - slack


def assert_solves(problem, result, reachable):
    """`x` is feasible and worth `fun`, and the bound covers a value known to be reachable."""
    assert is_feasible(problem, result.x, 1e-10)
    assert np.isclose(result.fun, rates(problem.network, result.x) @ problem.weights, rtol=1e-12, atol=0)
    assert result.bound >= reachable * (1 - 1e-12)
