"""Sums of ratios beside SCIP, and max-min SINR beside CVXPY."""

import warnings

import numpy as np

import monoopt
import problems
from tests import references
from tests.benchmarks import scip
from tests.benchmarks.timing import best_of, count, duration, geometric_mean, timed


def sums_of_ratios(arguments):
    limit, seeds = (3, 1) if arguments.quick else (30, 5)
    monoopt.solve(problems.GLFP([[1, 0]], [[1, 1]], "sum", bounds=(0, 1)))  # imports HiGHS
    yield "ratios", "variables", "monoopt", "solved", "SCIP", "solved", "ratio"
    speedups = []
    raced = [(100, ratios) for ratios in (2, 3, 4, 5)]
    for variables, ratios in (*raced, (100, 10), (100, 15), (1000, 2), (1000, 3), (1000, 5)):
        ours, theirs = [], []
        for seed in range(seeds):
            random = np.random.default_rng([variables, ratios, seed])
            affine = random.uniform(0, 10, (2, ratios, variables + 1))
            rows, limits = random.uniform(0, 10, (20, variables)), np.full(20, 10.0)
            problem = problems.GLFP(*affine, "sum", A_ub=rows, b_ub=limits)
            result, seconds = timed(monoopt.solve, problem, time_limit=limit)
            assert np.all(rows @ result.x <= 10 + 1e-7)
            assert np.isclose(result.fun, np.divide(*(affine @ [*result.x, 1])).sum())
            ours.append((seconds, result.success))
            if (variables, ratios) in raced:
                value, bound, seconds = scip.sum_of_ratios(*affine, rows, limits, 1e-3, limit)
                assert value <= result.bound * (1 + 1e-4)
                assert result.fun <= bound * (1 + 1e-4)
                theirs.append((seconds, seconds < limit))
        cells = []
        for runs in (ours, theirs):
            times, done = [run[0] for run in runs], sum(run[1] for run in runs)
            cells += [duration(geometric_mean(times)), f"{done} of {seeds}"] if runs else "--"
        if theirs:
            speedups.append(
                geometric_mean([a[0] / b[0] for a, b in zip(theirs, ours, strict=True)])
            )
        yield str(ratios), str(variables), *cells, count(speedups[-1]) if theirs else "-"
    yield "2 to 5", "100", *[""] * 4, count(geometric_mean(speedups))


def geometric_program(network):
    """Return CVXPY's value, and the time spent inside its solver."""
    import cvxpy

    powers, level = cvxpy.Variable(network.links, pos=True), cvxpy.Variable(pos=True)
    constraints = [powers <= network.max_power]
    for link, row in enumerate(network.cross):
        others = np.flatnonzero(row)
        heard = cvxpy.sum(cvxpy.multiply(row[others], powers[others])) + network.noise[link]
        constraints.append(level * heard <= network.direct[link] * powers[link])
    program = cvxpy.Problem(cvxpy.Maximize(level), constraints)
    with warnings.catch_warnings(action="ignore"):  # of accuracy, which the caller checks
        return program.solve(gp=True), program.solver_stats.solve_time


def max_min(arguments):
    yield "links", "monoopt", "CVXPY", "its solver alone", "ratio"
    for links in (10, 50, 500):
        network = problems.square_network(links, 0)
        result, seconds = best_of(3, monoopt.solve, problems.MaxMinSINR(network), rtol=1e-9)
        assert result.success
        assert np.isclose(result.fun, references.sinr(network, result.x).min(), rtol=1e-12, atol=0)
        beside = "---"
        if links <= 50:
            (value, inside), peer = best_of(2, geometric_program, network)
            assert np.isclose(value, result.fun, rtol=1e-4, atol=0)
            beside = duration(peer), duration(inside), count(peer / seconds)
        yield str(links), duration(seconds), *beside
