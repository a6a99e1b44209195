"""The same problems, for SCIP. Each function returns its value, its bound and its solving time."""

import numpy as np
from scipy.optimize import linprog

from tests import references
from tests.benchmarks.timing import timed


def _solve(model, objective, time_limit, **gaps):
    level = model.addVar(lb=None)
    model.addCons(level <= objective)
    model.setObjective(level, "maximize")
    model.hideOutput()
    model.setParams({"limits/time": time_limit, **{f"limits/{k}": v for k, v in gaps.items()}})
    seconds = timed(model.optimize)[1]
    return model.getPrimalbound(), model.getDualbound(), min(seconds, time_limit)


def throughput(problem, atol, time_limit):
    """A difference of logarithms of two variables a link, each with its exact range."""
    from pyscipopt import Model, log, quicksum

    network, model, terms = problem.network, Model(), []
    gains = references.heard(network) * network.max_power / network.noise[:, None]
    powers = [model.addVar(lb=0, ub=1) for _ in gains]
    for link, row in enumerate(gains):
        received, heard = (
            model.addVar(lb=1, ub=1 + row.sum()),
            model.addVar(lb=1, ub=1 + row.sum() - row[link]),
        )
        model.addCons(
            heard == 1 + quicksum(row[j] * powers[j] for j in range(len(row)) if j != link)
        )
        model.addCons(received == heard + row[link] * powers[link])
        if problem.min_rate[link]:
            model.addCons(received >= 2 ** problem.min_rate[link] * heard)
        terms.append(problem.weights[link] / np.log(2) * (log(received) - log(heard)))
    for row, limit in zip(
        network.budget_rows * network.max_power, network.budget_limits, strict=True
    ):
        model.addCons(quicksum(a * power for a, power in zip(row, powers, strict=True)) <= limit)
    return _solve(model, quicksum(terms), time_limit, absgap=atol)


def sum_of_ratios(numerators, denominators, rows, limits, rtol, time_limit):
    """A variable for each numerator, denominator and ratio. Finding the ranges is not timed."""
    from pyscipopt import Model, quicksum

    model, ratios = Model(), []
    x = [model.addVar(lb=0) for _ in range(rows.shape[1])]

    def affine(row):
        return quicksum(a * variable for a, variable in zip(row, x, strict=False))

    for row, limit in zip(rows, limits, strict=True):
        model.addCons(affine(row) <= limit)
    homogeneous = np.column_stack([rows, -limits])
    for top, bottom in zip(numerators, denominators, strict=True):
        # The Charnes-Cooper programs.
        ends = [s * linprog(s * top, homogeneous, 0 * limits, [bottom], [1]).fun for s in (1, -1)]
        numerator, denominator = model.addVar(), model.addVar()
        ratios.append(model.addVar(lb=ends[0], ub=ends[1]))
        model.addCons(numerator == affine(top) + top[-1])
        model.addCons(denominator == affine(bottom) + bottom[-1])
        model.addCons(ratios[-1] * denominator <= numerator)
    return _solve(model, quicksum(ratios), time_limit, gap=rtol)
