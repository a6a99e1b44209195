"""Checks for your own problems. Hypothesis strategies are in `monoopt.testing.strategies`."""

from monoopt.testing._runner import CHECKS, check_problem

__all__ = ["CHECKS", "check_problem"]
