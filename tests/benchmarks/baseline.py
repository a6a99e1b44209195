"""The mixed-monotonic search of Matthiesen, Hellings, Jorswieck and Utschick, tuned in Numba.

The algorithm is as published: the monotonic bound alone, the oldest box first, the longest side
halved, and the lower corner as the candidate. The tuning: no logarithms (products of 1 + SINR are
compared instead), interference updated rather than recomputed, boxes stored as a lower corner
and a depth in a ring buffer that is reused between runs, and fast-math.
"""

import math

import numba
import numpy as np


class Baseline:
    def __init__(self):
        self.queue = np.empty((0, 0))

    def solve(self, gains, noise, tolerance):
        """Return the sum rate and the boxes taken, for [receiver, transmitter] gains."""
        links = len(gains)
        direct = np.diag(gains).copy()
        caused = np.ascontiguousarray((gains - np.diag(direct)).T)
        if self.queue.shape[1] != 2 * links + 2:
            self.queue = np.empty((1 << 12, 2 * links + 2))
        best, splits, self.queue = _search(direct, caused, noise, 2.0**tolerance, self.queue)
        return math.log2(best), splits


@numba.njit(fastmath=True, error_model="numpy")
def _search(direct, caused, noise, factor, queue):
    # A row holds the lower corner, the interference there, the depth and the bound.
    links = len(direct)
    depth_at, bound_at = 2 * links, 2 * links + 1
    queue[0, :links], queue[0, links:depth_at], queue[0, depth_at:] = 0.0, noise, (0.0, 1e300)
    head, tail, mask, best, splits = 0, 1, len(queue) - 1, 1.0, 0
    swing, depth, axis, half = direct.copy(), -1, 0, 1.0
    while head < tail:
        if tail - head + 2 > len(queue):
            larger = np.empty((2 * len(queue), queue.shape[1]))
            for index in range(head, tail):
                larger[index - head] = queue[index & mask]
            queue, head, tail, mask = larger, 0, tail - head, len(larger) - 1
        box = head & mask
        head += 1
        splits += 1
        if queue[box, bound_at] <= best * factor:
            continue
        if queue[box, depth_at] != depth:
            # Oldest first, all boxes of one depth have the same sides.
            depth += 1
            axis = depth % links
            half = 0.5 ** (depth // links + 1)
            swing[axis] = direct[axis] * half
        low_top = low_bottom = high_top = high_bottom = corner_top = 1.0
        for link in range(links):
            quiet, signal = queue[box, links + link], direct[link] * queue[box, link]
            low_top *= quiet + signal + swing[link]
            low_bottom *= quiet
            quiet += half * caused[axis, link]
            signal += swing[link] * (link == axis)
            high_top *= quiet + signal + swing[link]
            corner_top *= quiet + signal
            high_bottom *= quiet
        if corner_top > best * high_bottom:
            best = corner_top / high_bottom
        if low_top > best * factor * low_bottom:
            child = tail & mask
            for column in range(depth_at):
                queue[child, column] = queue[box, column]
            queue[child, depth_at], queue[child, bound_at] = depth + 1, low_top / low_bottom
            tail += 1
        if high_top > best * factor * high_bottom:
            child = tail & mask
            for link in range(links):
                queue[child, link] = queue[box, link]
                queue[child, links + link] = queue[box, links + link] + half * caused[axis, link]
            queue[child, axis] += half
            queue[child, depth_at], queue[child, bound_at] = depth + 1, high_top / high_bottom
            tail += 1
    return best, splits, queue
