"""Measuring methods that test plans share."""

from .resistance import input_resistance, output_source
from .search import Search, check_range, find_hysteresis, find_threshold
from .timing import Output

__all__ = [
    "Output",
    "Search",
    "check_range",
    "find_hysteresis",
    "find_threshold",
    "input_resistance",
    "output_source",
]
