"""A part of the circuit that no current leaves except to ground, solved from event to event."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from operator import attrgetter, mul, sub
from typing import Any

import numpy as np

from .curves import Curve, number_of
from .modes import Matrix, Modes, Terms
from .timeline import TICK, SimulationError, Timed, Timeline
from .trace import Trace

_MOST_PIECE_CHANGES = 500
_MOST_CACHED = 2048
_SLACK = 1e-9  # volts
_MOST_SLACK = 1e-2
_GLITCH = 2e-10  # seconds
_SAME_STATE = 1e10  # steps per volt or amp
_SETTING, _BOUNDS = attrgetter("key", "piece"), attrgetter("low", "high")


def _key(state: list[float]) -> int:
    # Doubled, because Python hashes -1 and -2 alike.
    return hash(tuple([2 * round(value * _SAME_STATE) for value in state]))


class Across:
    """Anything between two nodes. The circuit places it in an island."""

    island: Island
    ends: tuple[int, int]

    def __init__(self, first: str, second: str) -> None:
        self.nodes = (first, second)


class Branch(Across):
    def __init__(self, first: str, second: str, curve: Curve) -> None:
        super().__init__(first, second)
        self.curve = curve
        self.piece = 0
        self.key = number_of(curve)


class Window(Across):
    """Calls back, with True for upwards, when a voltage leaves `low`..`high`."""

    def __init__(self, first: str, second: str, callback: Callable[[bool], None]) -> None:
        super().__init__(first, second)
        self.callback = callback
        self.low, self.high = -math.inf, math.inf


class Tap(Across):
    """Feeds a trace with a voltage, or with the current of `branch`."""

    def __init__(self, first: str, second: str, trace: Trace, branch: Branch | None) -> None:
        super().__init__(first, second)
        self.trace = trace
        self.branch = branch


@dataclass
class Layout:
    """An island's fixed equations. Unknowns are node voltages, then inductor currents."""

    conductance: Matrix
    storage: Matrix
    tolerances: list[float]
    """How close two values of each unknown must be for a cycle to count as repeating."""
    floors: dict[int, float]
    """For each unknown that stores energy, the size under which it counts as small."""


def stamp_between(matrix: Matrix, ends: tuple[int, int], value: float) -> None:
    """Add a two-terminal element to a matrix whose last row and column are ground's."""
    first, second = ends
    if first != second:
        matrix[first, first] += value
        matrix[second, second] += value
        matrix[first, second] -= value
        matrix[second, first] -= value


class Island(Timed):
    def __init__(self, timeline: Timeline, layout: Layout, changed: dict[Island, None]) -> None:
        self._timeline = timeline
        self._layout = layout
        self._changed = changed
        self.branches: list[Branch] = []
        self.windows: list[Window] = []
        self.taps: list[Tap] = []
        self.wake = timeline.timer(self._wake)
        self._next: tuple[Branch | Window, bool] | None = None
        self._modes_cache: dict[tuple[float, ...], Modes] = {}
        self._final_cache: dict[tuple[tuple[float, float], ...], tuple[Modes, list[float]]] = {}
        self._solved: dict[tuple[Any, ...], Any] = {}
        self._pieces: tuple[tuple[float, float], ...] = ()
        self._modes: Modes
        self._final: list[float] = []
        self._amplitudes: Terms = ()
        self._start: list[float] = []
        self._origin = self._key = 0
        self._visited: dict[int, tuple[list[float], int]] = {}
        """States along the present course, by their age."""

    def begin(self, state: list[float]) -> None:
        self._timeline.touch(self)
        self._start, self._origin = [*state, 0.0], self._timeline.tick
        self._key = _key(self._start)
        self._changed[self] = None
        for branch in self.branches:
            self.choose_piece(branch)

    def change(self) -> None:
        """Hold the present state, before an element changes."""
        timeline = self._timeline
        timeline.touch(self)
        if self._origin != timeline.tick:
            (self._start, self._key), self._origin = self._state_now(), timeline.tick
        self._changed[self] = None

    def capacitance(self, index: int) -> float:
        return 0.0 if index == -1 else float(self._layout.storage[index, index])

    def choose_piece(self, branch: Branch) -> None:
        first, second = branch.ends
        branch.piece = bisect_right(branch.curve.knees, self._start[first] - self._start[second])

    def state(self) -> list[float]:
        if self._origin == self._timeline.tick and self in self._changed:
            return self._start
        return self._state_now()[0]

    def _state_now(self) -> tuple[list[float], int]:
        ticks = self._timeline.tick - self._origin
        if (found := self._visited.get(ticks)) is None:
            if len(self._visited) > _MOST_CACHED:
                self._visited.clear()
            modes, age = self._modes, ticks * TICK
            left = [*map(mul, self._amplitudes, [modes.exp(rate * age) for rate in modes.rates])]
            state = [
                final + sum(map(mul, shape, left)).real
                for final, shape in zip(self._final, modes.shapes, strict=True)
            ]
            found = self._visited[ticks] = state, _key(state)
        return found

    def solve(self) -> None:
        """Find the course from here on, and the first thing that will happen along it."""
        # Switching brings the same few situations round again and again.
        situation: tuple[Any, ...]
        situation = self._key, *map(_SETTING, self.branches), *map(_BOUNDS, self.windows)
        if (known := self._solved.get(situation)) is None:
            if len(self._solved) > _MOST_CACHED:
                self._solved.clear()
            time = self._search()
            moved = [
                (branch, branch.piece)
                for branch, (_, piece) in zip(self.branches, situation[1:], strict=False)
                if branch.piece != piece
            ]
            self._visited = {}
            course = self._pieces, self._modes, self._final, self._amplitudes, self._visited
            self._solved[situation] = time, self._next, moved, course
        else:
            time, self._next, moved, course = known
            self._pieces, self._modes, self._final, self._amplitudes, self._visited = course
            for branch, piece in moved:
                branch.piece = piece
        self._timeline.cycle = self.cycle
        if time == math.inf:
            self.wake.cancel()
        else:
            self.wake.start(time + TICK if time else 0.0)
        if self.taps:
            self._feed_taps(self._origin)

    def _search(self) -> float:
        tried, knee_slack = set(), _SLACK
        first = [branch.piece for branch in self.branches]
        for _ in range(_MOST_PIECE_CHANGES):
            self._find_course()
            if self._pieces in tried:  # rounding has a knee crossed back and forth
                if knee_slack == _MOST_SLACK:
                    break
                knee_slack = min(10 * knee_slack, _MOST_SLACK)
            tried.add(self._pieces)
            time, self._next = self._first_event(knee_slack)
            if time > 0 or self._next is None or isinstance(self._next[0], Window):
                return time
            self._next[0].piece += 1 if self._next[1] else -1
        # A mode too fast to follow has thrown the state across a knee: let it die away.
        for branch, piece in zip(self.branches, first, strict=True):
            branch.piece = piece
        self._find_course()
        self._next = None
        return _GLITCH

    def _find_course(self) -> None:
        self._pieces = tuple([branch.curve.pieces[branch.piece] for branch in self.branches])
        found = self._final_cache.get(self._pieces)
        if found is None:
            if len(self._final_cache) > _MOST_CACHED:
                self._final_cache.clear()
                self._modes_cache.clear()
            found = self._final_cache[self._pieces] = self._analyse()
        self._modes, self._final = modes, final = found
        distance = [self._start[index] - final[index] for index in modes.stateful]
        self._amplitudes = [sum(map(mul, weights, distance)) for weights in modes.weights]

    def _analyse(self) -> tuple[Modes, list[float]]:
        slopes = tuple(slope for slope, _ in self._pieces)
        if slopes not in self._modes_cache:
            conductance = self._layout.conductance.copy()
            for branch, slope in zip(self.branches, slopes, strict=True):
                stamp_between(conductance, branch.ends, slope)
            try:
                modes = Modes(conductance[:-1, :-1], self._layout.storage[:-1, :-1])
            except np.linalg.LinAlgError as error:
                raise SimulationError(f"the circuit cannot be solved: {error}") from error
            self._modes_cache[slopes] = modes
        drive = [0.0] * len(self._start)
        for branch, (_, amps) in zip(self.branches, self._pieces, strict=True):
            drive[branch.ends[0]] -= amps
            drive[branch.ends[1]] += amps
        modes = self._modes_cache[slopes]
        return modes, modes.final_state(drive[:-1])

    def _course(self, ends: tuple[int, int]) -> tuple[float, Terms]:
        first, second = ends
        shapes = self._modes.shapes
        shape = shapes[first] if second == -1 else map(sub, shapes[first], shapes[second])
        return self._final[first] - self._final[second], list(map(mul, shape, self._amplitudes))

    def _first_event(self, knee_slack: float) -> tuple[float, tuple[Branch | Window, bool] | None]:
        # Branches first: a window must not see a state that lasts no time.
        watched: list[tuple[Branch | Window, float, float]] = []
        for branch in self.branches:
            knees, piece = branch.curve.knees, branch.piece
            if knees:
                low = knees[piece - 1] if piece else -math.inf
                watched.append((branch, low, knees[piece] if piece < len(knees) else math.inf))
        watched += [
            (w, w.low, w.high) for w in self.windows if w.low > -math.inf or w.high < math.inf
        ]
        courses: dict[tuple[int, int], tuple[float, Terms, float, float]] = {}
        moving = []
        for thing, low, high in watched:
            if thing.ends not in courses:
                base, terms = self._course(thing.ends)
                size = sum(map(abs, terms))
                # Wider than the rounding error, or a knee would be crossed back at once.
                slack = _SLACK + 1e-14 * (abs(base) + size)
                courses[thing.ends] = base, terms, sum(terms).real, slack
            base, terms, value, slack = courses[thing.ends]
            slack += knee_slack if isinstance(thing, Branch) else 0.0
            low, high = low - base - slack, high - base + slack
            if not low <= value <= high:
                return 0.0, (thing, value > high)
            moving.append((thing, terms, low, high))
        time, event = math.inf, None
        for thing, terms, low, high in moving:
            found = self._modes.first_exit(terms, low, high, time)
            if found is not None:
                time, event = max(found[0], TICK), (thing, found[1])
        return time, event

    def _wake(self) -> None:
        self.change()
        if self._next is None:
            return
        thing, rising = self._next
        if isinstance(thing, Branch):
            thing.piece += 1 if rising else -1
        else:
            thing.callback(rising)

    def _feed_taps(self, start: int) -> None:
        for tap in self.taps:
            base, terms = self._course(tap.ends)
            if tap.branch is not None:
                slope, amps = tap.branch.curve.pieces[tap.branch.piece]
                base, terms = base * slope + amps, [term * slope for term in terms]
            tap.trace.add_arc(start, self._origin, base, terms, self._modes.rates)

    def stamp(self, now: int) -> Any:
        return self._origin - now, self._pieces, self._start

    def matches(self, old: Any, new: Any) -> bool:
        return (
            super().matches(old[0], new[0])
            and old[1] == new[1]
            and all(
                abs(before - after) <= tolerance
                for before, after, tolerance in zip(
                    old[2], new[2], self._layout.tolerances, strict=False
                )
            )
        )

    def resembles(self, old: Any, new: Any, period: int) -> bool:
        return not self.taps and super().resembles(old[0], new[0], period)

    def levels(self) -> list[tuple[float, float]]:
        state, floors = self.state(), self._layout.floors
        return [(state[index], abs(state[index]) + floor) for index, floor in floors.items()]

    def shift(self, changes: Iterator[float]) -> None:
        self.change()
        state = self._start[:-1]
        for index in self._layout.floors:
            state[index] += next(changes)
        self.begin(state)

    def skip(self, period: int, count: int) -> None:
        now = self._timeline.tick
        for tap in self.taps:
            tap.trace.add_repeat(now, period, count)
        self._origin += period * count
        self._feed_taps(now + period * count)
