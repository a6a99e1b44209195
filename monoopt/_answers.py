"""Calling users' functions, and checking what comes back."""

from typing import Any, TypeVar, cast

import numpy as np

from monoopt._arrays import BoolArray, FloatArray, Function, show

Method = TypeVar("Method", bound=Function)


def checks_itself(method: Method) -> Method:
    """Mark a method that only passes on an `ask_` call, so that nothing is checked twice."""
    method.checks_itself = True  # type: ignore[attr-defined]
    return method


def ask_numbers(name: str, function: Function, *points: FloatArray) -> FloatArray:
    """Return one real number for each point; refuse NaN."""
    if hasattr(function, "checks_itself"):
        return cast(FloatArray, function(*points))
    values = _ask(name, function, points)
    if values.dtype.kind not in "fiub":
        raise TypeError(
            f"{name} returned {values[:1].tolist()[0]!r} at {_place(points, 0)}; "
            "it must return a real number"
        )
    numbers: FloatArray = values.astype(float)
    _refuse_nan(name, numbers, points)
    return numbers


def ask_truth(name: str, function: Function, *points: FloatArray) -> BoolArray:
    """Return one truth value for each point.

    Numbers are refused: a constraint's value read as truth would turn the set inside out.
    """
    if hasattr(function, "checks_itself"):
        return cast(BoolArray, function(*points))
    values = _ask(name, function, points)
    if values.dtype.kind == "f":
        _refuse_nan(name, values, points)
    if len(values) and values.dtype.kind != "b":
        raise TypeError(
            f"{name} returned {values[:1].tolist()[0]!r} at {_place(points, 0)}; "
            "it must return True or False, so write a comparison such as g(z) <= 0"
        )
    return np.array(values, dtype=bool)


def batched(name: str, function: Function, vectorized: bool) -> Function:
    """Return `function` in the form that takes (n, dim) arrays."""
    if not callable(function):
        raise TypeError(f"{name} must be a function, not {function!r}")
    return function if vectorized else _OneAtATime(name, function)


class _OneAtATime:
    def __init__(self, name: str, function: Function) -> None:
        self.name, self.function = name, function

    def __call__(self, *points: FloatArray) -> Any:
        answers = [self.function(*rows) for rows in zip(*points, strict=True)]
        for index, answer in enumerate(answers):
            if not isinstance(answer, float | bool | np.generic):
                if np.size(answer) != 1:
                    raise ValueError(
                        f"{self.name} returned shape {np.shape(answer)} at "
                        f"{_place(points, index)}; it must return one value for one point"
                    )
                answers[index] = np.ravel(answer)[0]
        return np.array(answers)


def _ask(name: str, function: Function, points: tuple[FloatArray, ...]) -> Any:
    count = len(points[0])
    if not count:
        return np.empty(0)
    # Copies, because a function may work in place. A logarithm of zero is a fair answer.
    with np.errstate(divide="ignore"):
        values = np.asarray(function(*(array.copy() for array in points)))
    if values.shape != (count,):
        raise ValueError(
            f"{name} returned shape {values.shape} for points of shape {points[0].shape}, the "
            f"first being {_place(points, 0)}; it must return shape ({count},), so reduce along "
            "axis=-1"
        )
    return values


def _refuse_nan(name: str, values: FloatArray, points: tuple[FloatArray, ...]) -> None:
    missing = np.isnan(values)
    if missing.any():
        raise ValueError(
            f"{name} returned NaN at {_place(points, int(missing.argmax()))}; "
            "it must be defined on the whole box, its faces included"
        )


def _place(points: tuple[FloatArray, ...], index: int) -> str:
    return " and ".join(show(array[index]) for array in points)
