"""An island's equations while no element changes, and the first thing that will end that."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .elements import UNBOUNDED, Branch, Window
from .modes import Array, Matrix, Modes, Storage, Terms
from .timeline import TICK, SimulationError

Event = tuple[Branch | Window, bool]
"""What leaves its bounds, and whether upwards."""
Pieces = tuple[tuple[float, float], ...]

SLACK = 1e-9  # volts
MOST_CACHED = 2048


def stamp_between(matrix: Matrix, ends: tuple[int, int], value: float) -> None:
    """Add a two-terminal element to a matrix whose last row and column are ground's."""
    first, second = ends
    if first != second:
        matrix[first, first] += value
        matrix[second, second] += value
        matrix[first, second] -= value
        matrix[second, first] -= value


@dataclass
class Layout:
    """An island's fixed equations. Unknowns are node voltages, then inductor currents."""

    conductance: Matrix
    storage: Matrix
    tolerances: list[float]
    """How close two values of each unknown must be for a cycle to count as repeating."""
    floors: dict[int, float]
    """For each unknown that stores energy, the size under which it counts as small."""

    def __post_init__(self) -> None:
        self._storage = Storage(self.storage[:-1, :-1])
        self._modes: dict[tuple[float, ...], Modes] = {}

    def modes(self, branches: Sequence[Branch], pieces: Pieces) -> Modes:
        slopes = tuple([slope for slope, _ in pieces])
        if slopes not in self._modes:
            if len(self._modes) > MOST_CACHED:
                self._modes.clear()
            conductance = self.conductance.copy()
            for branch, slope in zip(branches, slopes, strict=True):
                if slope:
                    stamp_between(conductance, branch.ends, slope)
            try:
                self._modes[slopes] = Modes(conductance[:-1, :-1], self._storage)
            except np.linalg.LinAlgError as error:
                raise SimulationError(f"the circuit cannot be solved: {error}") from error
        return self._modes[slopes]


class Regime:
    def __init__(
        self, layout: Layout, branches: Sequence[Branch], windows: Sequence[Window]
    ) -> None:
        self.pieces: Pieces = tuple([branch.curve.pieces[branch.piece] for branch in branches])
        self.modes = modes = layout.modes(branches, self.pieces)
        drive = [0.0] * len(layout.conductance)
        for branch, (_, amps) in zip(branches, self.pieces, strict=True):
            drive[branch.ends[0]] -= amps
            drive[branch.ends[1]] += amps
        self.final = modes.final_state(drive)
        # Branches first: a window must not see a state that lasts no time.
        self._watched: list[Branch | Window] = [each for each in branches if each.curve.knees]
        self._knees = len(self._watched)
        self._watched += [window for window in windows if window.bounds != UNBOUNDED]
        final, self._room = self.final.tolist(), []
        for thing in self._watched:
            base, (low, high) = final[thing.ends[0]] - final[thing.ends[1]], thing.bounds
            # Wider than the rounding error, or a knee would be crossed back at once.
            slack = SLACK + 1e-14 * abs(base)
            self._room.append((low - base - slack, high - base + slack))
        firsts, seconds = ([thing.ends[end] for thing in self._watched] for end in (0, 1))
        self._shapes = modes.shapes.take(firsts, 0) - modes.shapes.take(seconds, 0)

    def amplitudes(self, state: list[float]) -> Array:
        found: Array = self.modes.weights.dot(state - self.final)
        return found

    def across(self, ends: tuple[int, int], amplitudes: Array) -> tuple[float, Terms]:
        """A voltage's final value, and what each mode adds to that at the start."""
        (first, second), shapes = ends, self.modes.shapes
        terms = (shapes[first] - shapes[second]) * amplitudes
        return float(self.final[first] - self.final[second]), terms.tolist()

    def first_event(self, amplitudes: Array, knee_slack: float) -> tuple[float, Event | None]:
        if not self._watched:
            return math.inf, None
        values = self._shapes.dot(amplitudes).real.tolist()
        sizes = abs(self._shapes).dot(abs(amplitudes)).tolist()
        rows, lows, highs = [], [], []
        for row, (low, high) in enumerate(self._room):
            size = sizes[row]
            if low <= -size and size <= high:
                continue
            slack = 1e-14 * size + (knee_slack if row < self._knees else 0.0)
            if not low - slack <= values[row] <= high + slack:
                return 0.0, (self._watched[row], values[row] > high)
            if low - slack > -size or size > high + slack:
                rows.append(row)
                lows.append(low - slack)
                highs.append(high + slack)
        if rows:
            terms = self._shapes.take(rows, 0) * amplitudes
            if found := self.modes.first_exit(terms, np.array(lows), np.array(highs)):
                time, place, rising = found
                return max(time, TICK), (self._watched[rows[place]], rising)
        return math.inf, None
