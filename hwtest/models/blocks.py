"""Small blocks that the chips are composed of."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ..sim.circuit import GROUND
from ..sim.curves import current_sink, resistor, voltage_source
from ..sim.sensing import Comparator, Follower
from .chip import Chip

# Assumed: no datasheet gives these.
_STARTUP_CURRENT = 0.3e-3
_BIAS_HEADROOM = 2.0
_RESET_LEVEL = 2.0
_TIMING_VOLTS = 1.2
_TIMING_OHMS = 10e3


class Supply:
    """The supply pin: its current, and the under-voltage lockout."""

    def __init__(
        self,
        chip: Chip,
        pin: str,
        on_power: Callable[[bool], None],
        on_level: Callable[[], None],
        on_discharge: Callable[[], None],
    ) -> None:
        self._chip = chip
        node = chip.pin(pin)
        self._bias = chip.circuit.branch(node)
        self.draw(_STARTUP_CURRENT)
        self._on_power = on_power
        self._uvlo = Comparator(chip.circuit, node, self._switch)
        chip.keep_adjusted(self._set_thresholds)
        self.level = Follower(chip.circuit, node, on_level, deadband=2e-3)
        Comparator(
            chip.circuit, node, lambda high: None if high else on_discharge(), rising=_RESET_LEVEL
        )

    @property
    def powered(self) -> bool:
        return self._uvlo.high

    def draw(self, amps: float) -> None:
        self._chip.circuit.set_curve(self._bias, current_sink(amps, _BIAS_HEADROOM))

    def _set_thresholds(self) -> None:
        release = self._chip.value("uvlo_release")
        self._uvlo.set(release, release - self._chip.value("uvlo_hysteresis"))

    def _switch(self, powered: bool) -> None:
        self.draw(self._chip.value("iq") if powered else _STARTUP_CURRENT)
        self._on_power(powered)


def logic_input(
    chip: Chip, name: str, channel: int, callback: Callable[[bool], None]
) -> Comparator:
    """A Schmitt input with a pull-down, from the parameters `NAME_high`, `_low` and `_pulldown`."""
    node = chip.pin(f"{name.upper()}{channel or ''}")
    pull_down, comparator = chip.circuit.branch(node), Comparator(chip.circuit, node, callback)

    def adjust() -> None:
        chip.circuit.set_curve(pull_down, resistor(chip.value(f"{name}_pulldown", channel)))
        comparator.set(chip.value(f"{name}_high", channel), chip.value(f"{name}_low", channel))

    chip.keep_adjusted(adjust)
    return comparator


def keep_thresholds_in_order(chip: Chip, row: str, channel: int) -> None:
    """After one threshold of a logic input has been moved past the other, move that too."""
    name, _, side = row.rpartition("_")
    if side in ("high", "low") and f"{name}_pulldown" in chip.parameters:
        other, pick = (f"{name}_low", min) if side == "high" else (f"{name}_high", max)
        chip.assign(other, channel, pick(chip.value(other, channel), chip.value(row, channel)))


class Persistent:
    """Calls back when a pin has stayed above, or below, a threshold for a time."""

    def __init__(
        self, chip: Chip, pin: str, callback: Callable[[], None], *, above: bool = True
    ) -> None:
        self._comparator = Comparator(chip.circuit, chip.pin(pin), self._crossed)
        self._timer = chip.circuit.timeline.timer(callback)
        self._above = above
        self._seconds: float | None = None

    def watch(self, volts: float, seconds: float) -> None:
        self._seconds = seconds
        self._comparator.set(volts)
        self._crossed(self._comparator.high)

    def ignore(self) -> None:
        if self._seconds is not None:
            self._seconds = None
            self._comparator.disable()
            self._timer.cancel()

    def _crossed(self, high: bool) -> None:
        if high != self._above or self._seconds is None:
            self._timer.cancel()
        elif not self._timer.running:
            self._timer.start(self._seconds)


class TimingResistor:
    """A pin that senses the resistor on it by biasing it."""

    def __init__(self, chip: Chip, pin: str, on_change: Callable[[], None] = lambda: None) -> None:
        self._circuit = chip.circuit
        self._bias = chip.circuit.branch(chip.pin(pin), GROUND, resistor(_TIMING_OHMS))
        self._volts = Follower(chip.circuit, chip.pin(pin), on_change, deadband=1e-6)

    def power(self, on: bool) -> None:
        self._circuit.set_curve(self._bias, voltage_source(_TIMING_VOLTS * on, _TIMING_OHMS))

    @property
    def volts(self) -> float:
        return self._volts.value

    @property
    def ohms(self) -> float:
        return _TIMING_OHMS * self.volts / max(_TIMING_VOLTS - self.volts, 1e-9)


class FaultLatch:
    """Holds a fault until a power-on reset."""

    def __init__(self, chip: Chip, on_change: Callable[[], None]) -> None:
        self._chip = chip
        self._on_change = on_change
        self._lapse = chip.circuit.timeline.timer(self.clear)
        self.latched = False
        chip.circuit.timeline.states.append(lambda: (self.latched,))

    def trip(self) -> None:
        if self.latched:
            return
        self.latched = True
        if self._chip.has("latch_does_not_hold"):
            self._lapse.start(2e-3)
        self._on_change()

    def clear(self) -> None:
        if self.latched:
            self.latched = False
            self._on_change()

    def locked_out(self) -> None:
        if self._chip.option("latch_clears_at") == "lockout":
            self.clear()


def on_line(x: float, xs: tuple[float, float], ys: tuple[float, float]) -> float:
    """The straight line through two points."""
    return ys[0] + (x - xs[0]) * (ys[1] - ys[0]) / (xs[1] - xs[0])


@lru_cache(maxsize=256)
def in_proportion(x: float, xs: tuple[float, ...], ys: tuple[float, ...]) -> float:
    """A level that is a ratio of `x`, where the ratio varies a little between the points."""
    return x * float(np.interp(x, xs, np.divide(ys, xs)))
