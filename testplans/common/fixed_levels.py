"""The protection tests of the bucks whose CS thresholds do not follow ADIM."""

# ruff: noqa: F401, I001
from .short_circuit import test_short_circuit_threshold
from .sense_short import test_sense_short
from .drain_short import test_drain_short_level, test_drain_short_time
