"""The built-in ways to combine ratios, and the direction in which each ratio helps."""

from typing import TYPE_CHECKING

import numpy as np

from monoopt import FloatArray

if TYPE_CHECKING:
    from problems.glfp._survey import Survey

NAMES = ("sum", "product", "min", "max")


def combine_by_name(name: str, weights: FloatArray, ratios: FloatArray) -> FloatArray:
    """Evaluate (n, ratios) -> (n,). Ratios of weight zero do not count."""
    if not weights.all():
        ratios, weights = ratios[..., weights != 0], weights[weights != 0]
    if name == "sum":
        return np.asarray(ratios @ weights)
    if name == "product":
        # A factor that stops at zero may have come out just below it.
        return np.asarray((np.where(weights % 1 == 0, ratios, np.abs(ratios)) ** weights).prod(-1))
    return np.asarray((np.min if name == "min" else np.max)(weights * ratios, axis=-1))


def product_slopes(survey: "Survey", exponents: FloatArray) -> FloatArray:
    """Return the sign of the product's slope along each factor, or refuse the product."""
    signs = np.ones(len(exponents))
    for index in np.flatnonzero(exponents).tolist():
        exponent = exponents[index]
        depth, lowest = survey.end(index, -1.0)
        nearest, clearance = lowest, -depth
        if depth > 0:
            height, highest = survey.end(index, 1.0)
            if height > 0 or exponent % 1:
                values = [survey.ratios.at(point)[index] for point in (lowest, highest)]
                fault = "changes sign" if height > 0 else f"is negative, with exponent {exponent:g}"
                raise ValueError(
                    f"ratio {index} of the product {fault}: it is {values[0]:.6g} at "
                    f"{survey.show(lowest)} and {values[1]:.6g} at {survey.show(highest)}, so the "
                    "product is not monotonic; add a constraint that keeps the ratio positive"
                )
            signs[index], nearest, clearance = -1.0, highest, -height
        if exponent < 0 and clearance <= 0:
            raise ValueError(
                f"ratio {index} has a negative exponent and reaches zero at "
                f"{survey.show(nearest)}; add a constraint that keeps it away from zero"
            )
    return np.asarray(np.prod(signs**exponents) * signs * np.sign(exponents))
