import pytest

import problems
from tests import references
from tests.benchmarks.baseline import Baseline


@pytest.mark.parametrize("seed", range(3))
def test_the_baseline_finds_the_optimum(seed):
    network = problems.rayleigh_network(3, seed)
    optimum = references.brute_force(problems.WeightedThroughput(network))[0]
    value = Baseline().solve(network.gains, 0.01, 0.01)[0]
    assert optimum - 0.01 <= value <= optimum + 1e-9
