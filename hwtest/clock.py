"""All waiting goes through a clock, so that a virtual bench can skip it."""

import time
from typing import Protocol


class Clock(Protocol):
    def now(self) -> float:
        """Seconds of bench time since an arbitrary start."""

    def sleep(self, seconds: float) -> None: ...


class WallClock:
    def now(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)
