"""The properties can fail: each planted fault is caught, and the sound twin passes."""

import numpy as np
import pytest

import monoopt
from monoopt.testing.strategies import Ball, Objective
from tests.theory.properties import assert_normal, assert_outer_approximation, assert_theorem_3

DISC, OBJECTIVE = Ball((1.0, 1.0), 2.0), Objective("product", (1.0, 2.0))


def projected_by(factor):
    def project(z):
        return factor * DISC.project(z)

    return monoopt.FunctionProblem(OBJECTIVE, [(0, 1)] * 2, project=project, vectorized=True)


def test_the_sound_problem_passes():
    assert_outer_approximation(projected_by(1), DISC)
    assert_theorem_3(projected_by(1), DISC.optimum(OBJECTIVE), 0.01)


def test_a_projection_that_overshoots():
    with pytest.raises(AssertionError, match="x is outside"):
        assert_outer_approximation(projected_by(1.05), DISC)


def test_a_projection_that_falls_short():
    with pytest.raises(AssertionError, match="cut off"):
        assert_outer_approximation(projected_by(0.95), DISC)
    with pytest.raises(AssertionError, match="too low"):
        assert_theorem_3(projected_by(0.95), DISC.optimum(OBJECTIVE), 0.01)


def test_a_lost_vertex(monkeypatch):
    cut = monoopt.Polyblock.cut

    def forgetful_cut(self, point):
        return monoopt.Polyblock(cut(self, point).vertices[1:], self.lower)

    monkeypatch.setattr(monoopt.Polyblock, "cut", forgetful_cut)
    with pytest.raises(AssertionError, match="cut off"):
        assert_outer_approximation(projected_by(1), DISC)


def test_a_set_that_is_not_normal():
    ring = monoopt.FunctionSet(lambda z: 0.5 <= z @ z <= 1)
    with pytest.raises(AssertionError):
        assert_normal(ring, *np.random.default_rng(0).random((2, 100, 2)))
    with pytest.raises(monoopt.MonotonicityError, match="not normal"):
        monoopt.maximize(sum, [(0, 1)] * 2, normal=ring)
