"""The paper's statements as assertions, so that sound and faulty code face the same ones."""

import numpy as np

import monoopt


def grid(dim):
    axis = np.linspace(0, 1, {1: 201, 2: 41, 3: 13}[dim])
    return np.stack(np.meshgrid(*[axis] * dim), axis=-1).reshape(-1, dim)


def assert_normal(normal_set, high, shares):
    assert not np.any(normal_set.contains(high) & ~normal_set.contains(high * shares))


def assert_outer_approximation(problem, true_set, iterations=25):
    """Each polyblock holds the feasible points that still matter, and lies inside the last."""
    steps = []
    monoopt.solve(problem, "mapel", rtol=0, atol=0, max_iter=iterations, callback=steps.append)
    points = grid(len(problem.lower))
    points = points[true_set.contains(points)]
    for before, step in zip([None, *steps], steps, strict=False):
        matter = points[problem.objective(points) > step.fun + 1e-9]
        assert step.polyblock.contains(matter * (1 - 1e-12)).all(), "a feasible point was cut off"
        assert step.x is None or true_set.contains(step.x[None] * (1 - 1e-12))[0], "x is outside"
        if before is not None:
            assert before.polyblock.contains(step.polyblock.vertices).all(), "the polyblock grew"
            assert step.bound <= before.bound, "the bound rose"
            assert step.fun >= before.fun, "the incumbent fell"


def assert_theorem_3(problem, optimum, delta, value=None):
    """The last projection itself is within the factor 1 / (1 - delta) of the optimum.

    `value` maps a point to the product that the theorem speaks of.
    """
    result = monoopt.solve(problem, "mapel", delta=delta)
    assert result.success
    value = value or (lambda z: problem.objective(z[None])[0])
    if result.gap > 0:  # else the search ran out of vertices, and the incumbent is the optimum
        assert np.all(result.vertex - result.projection <= delta * result.vertex * (1 + 1e-12))
        assert optimum <= value(result.projection) * (1 + delta / (1 - delta)) * (1 + 1e-9), (
            "too low"
        )
    assert optimum <= value(result.z) * (1 + delta / (1 - delta)) * (1 + 1e-9), "too low"
    return result
