"""Keysight 33500B waveform generators, as pulse generators."""

from collections.abc import Mapping

from hwtest.estimate import Estimate
from hwtest.roles import Pulse

from .scpi import Output, ScpiDriver, Settings

TOP_VOLTS = 10.0
LEAST_SWING = 2e-3
LEAST_WIDTH = 16e-9
FASTEST_EDGE = 8.4e-9
AT_REST = Pulse(low=0.0, high=0.01, width=100e-6, period=1e-3, start="manual")
TRIGGER_SOURCES = {"external": "EXT", "manual": "BUS"}


class Channel(Output):
    def __init__(self, driver: ScpiDriver, n: str) -> None:
        super().__init__(driver, f"output {n}", f":OUTP{n} ", f":OUTP{n}?")
        self._n = n
        self._pulse = AT_REST

    def set_pulse(self, pulse: Pulse) -> None:
        self._check(pulse)
        burst = f":SOUR{self._n}:BURS:STAT"
        # A train stops before its shape changes, and starts only once it has changed.
        if pulse.start == "free":
            self._driver.set({**self._shape(pulse), burst: 0})
        else:
            self._driver.set({**self._trigger(pulse), burst: 1, **self._shape(pulse)})
        self._pulse = pulse

    def fire(self) -> None:
        if not self._awaits_fire():
            raise self._driver.error(f"{self._name} cannot be fired; set a manual pulse first")
        others = (c for c in self._driver.outputs if c is not self and isinstance(c, Channel))
        # *TRG fires every channel that waits for it.
        shared = any(other._meant_on and other._awaits_fire() for other in others)
        self._driver.send(f":TRIG{self._n}" if shared else "*TRG")

    def level_accuracy(self, volts: float) -> Estimate:
        """Assumed: 1 % of the offset, 0.75 % of the swing and 5 mV, for the pulse last set."""
        low, high = self._pulse.low, self._pulse.high
        of_pulse = 0.01 * abs(high + low) / 2 + 0.0075 * (high - low)
        return Estimate.within(volts, max(of_pulse, 0.01 * abs(volts)) + 5e-3)

    def time_accuracy(self, seconds: float) -> Estimate:
        """Assumed: 10 ppm for an aged timebase, and 3 ns for rounding and jitter."""
        return Estimate.within(seconds, 10e-6 * abs(seconds) + 3e-9)

    def configure(self) -> None:
        source = f":SOUR{self._n}"
        self._driver.set(
            {
                f":OUTP{self._n}:LOAD": "INF",  # Else an open input sees twice the level.
                f"{source}:FUNC": "PULS",
                f"{source}:FUNC:PULS:HOLD": "WIDT",
                f"{source}:FUNC:PULS:TRAN": FASTEST_EDGE,
                f"{source}:BURS:MODE": "TRIG",
                f"{source}:BURS:NCYC": 1,
                f"{source}:BURS:PHAS": 0,  # Rest where a cycle starts, at the low level.
            }
        )
        self.set_pulse(AT_REST)

    def _awaits_fire(self) -> bool:
        (burst,) = self._driver.recall(f":SOUR{self._n}:BURS:STAT")
        return bool(burst) and self._driver.recall_word(f":TRIG{self._n}:SOUR") == "BUS"

    def _trigger(self, pulse: Pulse) -> Settings:
        trigger = f":TRIG{self._n}"
        return {
            f"{trigger}:SLOP": "POS" if pulse.on_rising_edge else "NEG",
            f"{trigger}:DEL": pulse.delay,
            f"{trigger}:SOUR": TRIGGER_SOURCES[pulse.start],
        }

    def _shape(self, pulse: Pulse) -> Settings:
        """Ordered so that low stays under high, and the width within the period, at each step."""
        low, high = f":SOUR{self._n}:VOLT:LOW", f":SOUR{self._n}:VOLT:HIGH"
        width, period = f":SOUR{self._n}:FUNC:PULS:WIDT", f":SOUR{self._n}:FUNC:PULS:PER"
        old_high, old_period = self._driver.recall(high, period)
        levels = [(low, pulse.low), (high, pulse.high)]
        timing = [(width, pulse.width), (period, pulse.period)]
        if pulse.high > old_high:
            levels.reverse()
        if pulse.period > old_period:
            timing.reverse()
        return dict(timing + levels)

    def _check(self, pulse: Pulse) -> None:
        self._driver.require_prepared()
        within = self._driver.require_within
        within("a low level", pulse.low, -TOP_VOLTS, TOP_VOLTS - LEAST_SWING, "V")
        within("a high level", pulse.high, pulse.low + LEAST_SWING, TOP_VOLTS, "V")
        within("a period", pulse.period, 50e-9, 1e6, "s")
        within("a width", pulse.width, LEAST_WIDTH, pulse.period - LEAST_WIDTH, "s")
        within("a trigger delay", pulse.delay, 0, 0 if pulse.start == "free" else 1000, "s")


class Keysight33500(ScpiDriver):
    """Channel "trigger" is the trigger input, and stands for channel 1."""

    NAME = "Keysight 33500B"
    MODELS = "335(09|1[0-29]|2[0-2])B"

    def _find_channels(self) -> Mapping[str, Channel]:
        has_two = self.identity.model[3:5] in ("10", "12", "20", "22")
        channels = {name: Channel(self, name) for name in ("12" if has_two else "1")}
        return {**channels, "trigger": channels["1"]}

    def _configure(self) -> None:
        self.reset()
        for channel in dict.fromkeys(self._channels.values()):
            channel.configure()
