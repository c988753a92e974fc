"""Fewer points for a plot, with every peak kept, so that a page's size does not grow with its log."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def thin_line(x: Floats, y: Floats, buckets: int) -> tuple[Floats, Floats]:
    """The lowest and highest value in each slice of rising `x`. A slice with no value stays a gap."""
    if len(x) <= 2 * buckets:
        return x, y
    first, last = _slices(x, buckets)
    low, high = np.fmin.reduceat(y, first), np.fmax.reduceat(y, first)
    falling = y[first] > y[last]
    values = np.column_stack([np.where(falling, high, low), np.where(falling, low, high)])
    return np.column_stack([x[first], x[last]]).ravel(), values.ravel()


def thin_band(x: Floats, low: Floats, high: Floats, buckets: int) -> tuple[Floats, Floats, Floats]:
    """The outline of a band: never narrower than the band itself."""
    if len(x) <= 2 * buckets:
        return x, low, high
    first, last = _slices(x, buckets)
    edges = np.column_stack([x[first], x[last]]).ravel()
    return edges, np.fmin.reduceat(low, first).repeat(2), np.fmax.reduceat(high, first).repeat(2)


def _slices(x: Floats, buckets: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first and last row of each slice. Slices are equal in x, since rows need not be evenly spaced."""
    first = np.unique(np.searchsorted(x, np.linspace(x[0], x[-1], buckets, endpoint=False)))
    return first, np.append(first[1:], len(x)) - 1
