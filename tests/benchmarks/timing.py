from time import perf_counter

import numpy as np


def timed(function, *arguments, **keywords):
    started = perf_counter()
    answer = function(*arguments, **keywords)
    return answer, perf_counter() - started


def best_of(count, function, *arguments, **keywords):
    """The least of several timings, which noise disturbs the least."""
    return min((timed(function, *arguments, **keywords) for _ in range(count)), key=lambda t: t[1])


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1e3 * seconds:.3g} ms"


def count(number):
    return f"{float(f'{number:.3g}'):,.0f}" if number >= 100 else f"{number:.3g}"


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values))))
