"""Where a row's limits belong on a plot of its evidence.

Sharing the row's unit is not enough: a hysteresis is in volts, yet its limits mean nothing on
the axis of a threshold search. An axis gets the limits only if the reading can be read off it.
"""

import math
from itertools import pairwise, permutations

from hwtest.estimate import Plot
from hwtest.records import Reading
from hwtest.units import base_unit


def x_origin(plot: Plot, reading: Reading) -> float | None:
    """The place on the x axis from which the reading counts, if it lies along that axis."""
    if reading.value is None or plot.x_unit != base_unit(reading.row.unit):
        return None
    value = reading.value * reading.row.scale
    slack = 3 * (reading.uncertainty or 0) * reading.row.scale + 0.03 * abs(value)
    spans = [(mark, mark) for mark in plot.marks]
    if plot.kind == "search":
        for series in plot.series:
            tries = sorted(zip(series.x, series.y, strict=True))
            spans += [(a[0], b[0]) for a, b in pairwise(tries) if a[1] != b[1]]
    if any(low - slack <= value <= high + slack for low, high in spans):
        return 0.0
    # An interval, such as a fall time or a hysteresis, counts from its first mark.
    misses = [(abs(end - start - value), start) for start, end in permutations(plot.marks, 2)]
    miss, start = min(misses, default=(math.inf, 0.0))
    return start if miss <= slack else None


def lies_along_y(plot: Plot, reading: Reading) -> bool:
    if reading.value is None or plot.kind == "search":
        return False
    levels = [y for series in plot.series for y in series.y if math.isfinite(y)]
    if not levels or plot.y_unit != base_unit(reading.row.unit):
        return False
    value = reading.value * reading.row.scale
    slack = 3 * (reading.uncertainty or 0) * reading.row.scale + 0.03 * abs(value)
    return min(levels) - slack <= value <= max(levels) + slack
