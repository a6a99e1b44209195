"""General monotonic problems, beside TreePOA of the polyblocks package."""

import numpy as np

import monoopt
from tests.benchmarks.timing import count, duration, geometric_mean, timed


def quadratic(random, dim):
    matrix = random.random((dim, dim))
    return lambda z: ((z @ matrix) * z).sum(axis=-1)


def relu_network(random, dim):
    first, offsets, last = random.random((dim, 8)), -random.random(8) * dim / 4, random.random(8)
    return lambda z: np.maximum(z @ first + offsets, 0) @ last


def steps(random, dim):
    directions, heights = random.random((dim, 24)), random.random(24)
    edges = directions.sum(axis=0) * random.uniform(0.1, 0.8, 24)
    return lambda z: (z @ directions >= edges) @ heights


class Instance:
    """Three functions of one family. The centre of the box is feasible, with room to spare."""

    def __init__(self, family, dim, seed):
        random = np.random.default_rng([dim, seed])
        self._functions = [family(random, dim) for _ in range(3)]
        self._ceiling = self._functions[1](np.full((1, dim), 0.55))[0]
        self._floor = self._functions[2](np.full((1, dim), 0.45))[0]
        self.evaluations = 0

    def _call(self, which, z):
        self.evaluations += len(z)
        return self._functions[which](z)

    def objective(self, z):
        return self._call(0, z)

    def normal(self, z):
        return self._call(1, z) <= self._ceiling

    def conormal(self, z):
        return self._call(2, z) >= self._floor


def race(family, dim, seed, limit):
    """Return, for each solver, its time, its evaluations and whether it finished."""
    from polyblocks import TreePOA

    ours, theirs = Instance(family, dim, seed), Instance(family, dim, seed)
    options = {"normal": ours.normal, "conormal": ours.conormal, "vectorized": True, "rtol": 0.01}
    result, seconds = timed(
        monoopt.maximize, ours.objective, [(0, 1)] * dim, time_limit=limit, **options
    )
    functions = theirs.objective, np.zeros(dim), np.ones(dim), theirs.normal, theirs.conormal
    peer, peer_seconds = timed(TreePOA.solve, *functions, eps_obj_rel=0.01, time_limit=limit)
    rows = (
        (seconds, ours.evaluations, result.success),
        (peer_seconds, theirs.evaluations, peer.success),
    )
    assert ours.normal(result.x[None] * (1 - 1e-12)) & ours.conormal(result.x[None] * (1 + 1e-12))
    assert peer.obj <= result.bound * (1 + 1e-9)
    assert result.success or not peer.success
    return rows


def beside_tree_poa(arguments):
    race(quadratic, 3, 99, 10)  # compiles the peer
    limit, seeds, dims = (3, 1, (4, 5)) if arguments.quick else (10, 3, (4, 5, 6))
    yield (
        "family",
        "dim",
        "monoopt",
        "evaluations",
        "solved",
        "TreePOA",
        "evaluations",
        "solved",
        "ratio",
    )
    ratios = []
    for family in (quadratic, relu_network, steps):
        for dim in dims:
            runs, cells = np.array([race(family, dim, seed, limit) for seed in range(seeds)]), []
            for solver in runs.transpose(1, 2, 0):
                seconds, evaluations = map(geometric_mean, solver[:2])
                cells += [
                    duration(seconds),
                    count(evaluations),
                    f"{solver[2].sum():.0f} of {seeds}",
                ]
            ratios.append(geometric_mean(runs[:, 1, 0] / runs[:, 0, 0]))
            yield family.__name__.replace("_", " "), str(dim), *cells, count(ratios[-1])
    yield "all", *[""] * 7, count(geometric_mean(ratios))
