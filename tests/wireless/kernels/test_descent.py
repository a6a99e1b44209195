"""All the rules together, with no incumbent whose luck could hide a wrong cut."""

from hypothesis import given
from hypothesis import strategies as st

import monoopt
from problems.strategies import throughput_problems
from problems.wireless._crew import Crew, Frontier
from problems.wireless._scaling import face_boxes, scale_channel
from problems.wireless.kernels.descent import Slice
from tests import references


def bound_left(problem, level):
    """Search for anything above `level`, and return the bound on what was not discarded."""
    channel, unit = scale_channel(problem._powers, problem.weights)
    crew, frontier = Crew(channel, 1), Frontier(face_boxes(channel))
    crew.adopt(1e300, 0)  # no point beats this, and the slice below keeps it out of the cut-off
    task = Slice(starts=0, boxes=3000, effort=1e9, atol=-2e300, factor=-1.0, level=level / unit)
    for _ in range(10):
        crew.run(frontier, task, together=False)
    return frontier.bound() * unit


@given(data=st.data(), budgets=st.booleans(), min_rates=st.booleans(), digits=st.integers(2, 11))
def test_a_value_that_is_reached_is_never_ruled_out(data, budgets, min_rates, digits):
    problem = data.draw(throughput_problems(1, 9, budgets, min_rates))
    result = monoopt.solve(problem, rtol=1e-8, max_iter=100_000)
    references.assert_solves(problem, result, 0)
    assert bound_left(problem, result.fun * (1 - 10.0**-digits)) >= result.fun * (1 - 10.0**-digits)
    assert bound_left(problem, 1e3 * result.bound) == 0
