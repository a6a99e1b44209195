import sys

import numpy as np
import pytest

import monoopt
import problems
from monoopt import plots


def lines(ax):
    return {line.get_label(): line for line in ax.lines}


def test_convergence_shows_the_history():
    history = []
    monoopt.solve(problems.paper_problem(), "mapel", delta=0.3, callback=history.append)
    drawn = lines(plots.plot_convergence(history))
    assert list(drawn["bound"].get_ydata()) == [result.bound for result in history]
    assert list(drawn["incumbent"].get_ydata()) == [result.fun for result in history]


def test_projections_are_drawn_on_the_boundary():
    disc = monoopt.FunctionProblem(sum, [(0, 1)] * 2, normal=lambda z: z @ z <= 1)
    drawn = lines(plots.plot_polyblock(disc, 5))
    assert np.hypot(*drawn["projections"].get_data()) == pytest.approx([1] * 5)
    assert np.all(np.hypot(*drawn["proper vertices"].get_data()) >= 1)


def test_only_two_dimensions_are_drawn():
    with pytest.raises(ValueError, match="has 4"):
        plots.plot_polyblock(problems.paper_problem())


def test_a_missing_extra_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[plot\]"'):
        plots.plot_convergence([monoopt.maximize(sum, [(0, 1)])])
