"""What can stand between two nodes of a circuit."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from .curves import Curve, number_of
from .trace import Trace

if TYPE_CHECKING:
    from .island import Island


class Across:
    """The circuit places it in an island."""

    island: Island
    ends: tuple[int, int]

    def __init__(self, first: str, second: str) -> None:
        self.nodes = (first, second)


class Branch(Across):
    def __init__(self, first: str, second: str, curve: Curve) -> None:
        super().__init__(first, second)
        self.set(curve)

    def set(self, curve: Curve) -> None:
        self.curve, self._number = curve, number_of(curve)
        self.move_to(0)

    def move_to(self, piece: int) -> None:
        self.piece, self.setting = piece, self._number + piece

    @property
    def bounds(self) -> tuple[float, float]:
        """The volts between which its present piece holds."""
        knees, piece = self.curve.knees, self.piece
        return knees[piece - 1] if piece else -math.inf, (*knees, math.inf)[piece]


class Window(Across):
    """Calls back, with True for upwards, when a voltage leaves its `bounds`."""

    def __init__(self, first: str, second: str, callback: Callable[[bool], None]) -> None:
        super().__init__(first, second)
        self.callback = callback
        self.set(UNBOUNDED)

    def set(self, bounds: tuple[float, float]) -> None:
        self.bounds, self.setting = bounds, number_of(bounds)


class Tap(Across):
    """Feeds a trace with a voltage, or with the current of `branch`."""

    def __init__(self, first: str, second: str, trace: Trace, branch: Branch | None) -> None:
        super().__init__(first, second)
        self.trace = trace
        self.branch = branch


UNBOUNDED = -math.inf, math.inf
