"""The median in compiled code. numba's own takes seconds to compile."""

from __future__ import annotations

import fftjet

from ._columns import Array


@fftjet.compiled
def median(values: Array) -> float:
    """The median of a flat array that is not empty. It reorders the array (Hoare's selection)."""
    middle, low, high = len(values) // 2, 0, len(values) - 1
    while low < high:
        pivot, left, right = values[middle], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while pivot < values[right]:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        if right < middle:
            low = left
        if middle < left:
            high = right
    below = values[(len(values) - 1) // 2]
    for k in range((len(values) - 1) // 2):
        below = max(below, values[k])
    return 0.5 * (below + values[middle])
