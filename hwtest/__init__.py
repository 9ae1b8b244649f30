"""Measure a chip's datasheet table on a bench with pytest.

The names here and in `hwtest.methods` are the public API for test plans.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .capture import Capture, Trigger
    from .dut import Dut
    from .errors import BenchError, HwtestError, InputError, NotEquipped, PartFailure
    from .estimate import Estimate
    from .levels import Current, LedString, Level, Voltage
    from .plan import rows
    from .recorder import Recorder
    from .roles import Pulse

__all__ = [
    "BenchError",
    "Capture",
    "Current",
    "Dut",
    "Estimate",
    "HwtestError",
    "InputError",
    "LedString",
    "Level",
    "NotEquipped",
    "PartFailure",
    "Pulse",
    "Recorder",
    "Trigger",
    "Voltage",
    "rows",
]

_HOMES = ("errors", "estimate", "roles", "capture", "levels", "dut", "plan", "recorder")


def __getattr__(name: str) -> Any:
    # Late, because every pytest run and `hwtest --help` import this package.
    if name in __all__:
        for home in _HOMES:
            if hasattr(module := import_module(f".{home}", __name__), name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
