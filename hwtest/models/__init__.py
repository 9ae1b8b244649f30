"""Pin-level chip models. The names here are the public API for a lab's own."""

from ..sim.curves import current_sink, diode, resistor, voltage_source
from ..sim.sensing import Comparator, Follower
from .chip import Chip, between, typical

__all__ = [
    "Chip",
    "Comparator",
    "Follower",
    "between",
    "current_sink",
    "diode",
    "resistor",
    "typical",
    "voltage_source",
]
