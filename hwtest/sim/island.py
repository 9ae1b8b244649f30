"""A part of the circuit that no current leaves except to ground, solved from event to event."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator
from operator import attrgetter, le, sub
from typing import Any

import numpy as np

from .elements import Branch, Tap, Window
from .modes import Array, Matrix
from .regime import MOST_CACHED, SLACK, Event, Layout, Pieces, Regime
from .timeline import TICK, Timeline, Timer, ticks

_MOST_PIECE_CHANGES = 500
_MOST_SLACK = 1e-2
_GLITCH = 2e-10  # seconds
_SAME_STATE = 1e10  # steps per volt or amp
_SETTING = attrgetter("setting")

_State = tuple[list[float], int]
"""Its values, and a key that states too close to tell apart have in common."""


def _keyed(state: Matrix) -> _State:
    return state.tolist(), hash((np.rint(state * _SAME_STATE) + 0.0).tobytes())


class _Course:
    """From one state to the next event."""

    __slots__ = ("amplitudes", "event", "lasts", "moved", "regime", "visited")

    def __init__(self, regime: Regime, amplitudes: Array, time: float, event: Event | None) -> None:
        self.regime, self.amplitudes, self.event = regime, amplitudes, event
        self.lasts = None if time == math.inf else ticks(time) + 1 if time else 0
        self.moved: list[tuple[Branch, int]] = []
        """The branches that are on another piece from its very start."""
        self.visited: dict[int, _State] = {}

    def visit(self, age: int) -> _State:
        if len(self.visited) > MOST_CACHED:
            self.visited.clear()
        left = self.regime.modes.remainder(self.amplitudes, age * TICK)
        self.visited[age] = found = _keyed(self.regime.final + left)
        return found


class Island(Timer):
    """As a timer, it runs until its next event."""

    def __init__(self, timeline: Timeline, layout: Layout, changed: dict[Island, None]) -> None:
        super().__init__(timeline, self._wake)
        self._layout = layout
        self._changed = changed
        self.branches: list[Branch] = []
        self.windows: list[Window] = []
        self.taps: list[Tap] = []
        self._elements: list[Branch | Window] = []
        self._regimes: dict[tuple[int, ...], Regime] = {}
        self._courses: dict[tuple[int, ...], _Course] = {}
        self._course: _Course
        self._start: list[float] = []
        self._origin = self._key = 0

    def begin(self, state: list[float]) -> None:
        self._timeline.touch(self)
        self._elements = [*self.branches, *self.windows]
        self._start, self._key = _keyed(np.array([*state, 0.0]))
        self._origin = self._timeline.tick
        self._changed[self] = None
        for branch in self.branches:
            self.choose_piece(branch)

    def change(self) -> None:
        """Hold the present state, before an element changes."""
        timeline = self._timeline
        if self.cycle is not timeline.cycle or self not in self._changed:
            timeline.touch(self)
        if age := timeline.tick - self._origin:
            self._start, self._key = self._course.visited.get(age) or self._course.visit(age)
            self._origin = timeline.tick
        self._changed[self] = None

    def drop_caches(self) -> None:
        self._courses.clear()
        self._regimes.clear()

    def capacitance(self, index: int) -> float:
        return 0.0 if index == -1 else float(self._layout.storage[index, index])

    def choose_piece(self, branch: Branch) -> None:
        if knees := branch.curve.knees:
            first, second = branch.ends
            branch.move_to(bisect_right(knees, self._start[first] - self._start[second]))

    def state(self) -> list[float]:
        age = self._timeline.present - self._origin
        if not age and self in self._changed:
            return self._start
        return (self._course.visited.get(age) or self._course.visit(age))[0]

    def solve(self) -> None:
        """Find the course from here on, and the first thing that will happen along it."""
        # Switching brings the same few situations round again and again.
        situation = self._key, *map(_SETTING, self._elements)
        if (course := self._courses.get(situation)) is None:
            if len(self._courses) > MOST_CACHED:
                self._courses.clear()
            before = [branch.piece for branch in self.branches]
            course = self._courses[situation] = self._search(situation[1:], before)
        for branch, piece in course.moved:
            branch.move_to(piece)
        self._course = course
        if course.lasts is None:
            self._timeline.pending.pop(self, None)
        else:
            self._timeline.pending[self] = self._origin + course.lasts
        if self.taps:
            self._feed_taps(self._origin)

    def _search(self, settings: tuple[int, ...], before: list[int]) -> _Course:
        tried: set[Pieces] = set()
        knee_slack = SLACK
        regime = first = self._regime(settings)
        for _ in range(_MOST_PIECE_CHANGES):
            if regime.pieces in tried:  # rounding has a knee crossed back and forth
                if knee_slack == _MOST_SLACK:
                    break
                knee_slack = min(10 * knee_slack, _MOST_SLACK)
            amplitudes = regime.amplitudes(self._start)
            time, event = regime.first_event(amplitudes, knee_slack)
            if time > 0 or event is None or isinstance(thing := event[0], Window):
                course = _Course(regime, amplitudes, time, event)
                if tried:
                    pairs = zip(self.branches, before, strict=True)
                    course.moved = [(each, each.piece) for each, old in pairs if each.piece != old]
                return course
            tried.add(regime.pieces)
            thing.move_to(thing.piece + (1 if event[1] else -1))
            regime = self._regime(tuple(map(_SETTING, self._elements)))
        # A mode too fast to follow has thrown the state across a knee: let it die away.
        for branch, piece in zip(self.branches, before, strict=True):
            branch.move_to(piece)
        return _Course(first, first.amplitudes(self._start), _GLITCH, None)

    def _regime(self, settings: tuple[int, ...]) -> Regime:
        if (regime := self._regimes.get(settings)) is None:
            if len(self._regimes) > MOST_CACHED:
                self._regimes.clear()
            regime = self._regimes[settings] = Regime(self._layout, self.branches, self.windows)
        return regime

    def _wake(self) -> None:
        self.change()
        if self._course.event is not None:
            thing, rising = self._course.event
            if isinstance(thing, Branch):
                thing.move_to(thing.piece + (1 if rising else -1))
            else:
                thing.callback(rising)

    def _feed_taps(self, start: int) -> None:
        regime = self._course.regime
        for tap in self.taps:
            base, terms = regime.across(tap.ends, self._course.amplitudes)
            if tap.branch is not None:
                slope, amps = tap.branch.curve.pieces[tap.branch.piece]
                base, terms = base * slope + amps, [term * slope for term in terms]
            tap.trace.add_arc(start, self._origin, base, terms, regime.modes.rates)

    def stamp(self, now: int) -> Any:
        return self._origin - now, super().stamp(now), self._course.regime.pieces, self._start

    def matches(self, old: Any, new: Any) -> bool:
        return bool(old == new) or (
            super().matches(old[0], new[0])
            and super().matches(old[1], new[1])
            and old[2] == new[2]
            and all(map(le, map(abs, map(sub, old[3], new[3])), self._layout.tolerances))
        )

    def resembles(self, old: Any, new: Any, period: int) -> bool:
        return (
            not self.taps
            and super().resembles(old[0], new[0], period)
            and super().resembles(old[1], new[1], period)
        )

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
        super().skip(period, count)
        now = self._timeline.tick
        for tap in self.taps:
            tap.trace.add_repeat(now, period, count)
        self._origin += period * count
        self._feed_taps(now + period * count)
