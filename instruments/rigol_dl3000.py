"""Rigol DL3021 electronic load."""

from collections.abc import Mapping

from hwtest.estimate import Estimate

from .ranges import Range
from .scpi import Output, ScpiDriver, Settings

# Assumed: 0.1 % of the reading and 0.05 % of the highest range, whichever range is in use.
VOLTS = Range(150, 0.1, 75e-3)
AMPS = Range(40, 0.1, 20e-3)
LOW_RANGE_AMPS = 4.0
RESOLUTION = 5e-3
SETTLE_SECONDS = 0.1  # Assumed.


class Input(Output):
    def __init__(self, driver: ScpiDriver) -> None:
        super().__init__(driver, "the input", ":SOUR:INP:STAT ", ":SOUR:INP:STAT?")

    def hold_voltage(self, volts: float, current_limit: float) -> None:
        self._driver.require_within("a level", volts, 0, VOLTS.nominal, "V")
        self._driver.require_within("a limit", current_limit, 1e-3, AMPS.nominal, "A")
        self._regulate("VOLT", {":SOUR:VOLT:ILIM": current_limit, ":SOUR:VOLT:LEV:IMM": volts})

    def sink_current(self, amps: float) -> None:
        self._driver.require_within("a level", amps, 0, AMPS.nominal, "A")
        level, span = ":SOUR:CURR:LEV:IMM", ":SOUR:CURR:RANG"
        if amps <= LOW_RANGE_AMPS:
            self._regulate("CURR", {level: amps, span: LOW_RANGE_AMPS})
        else:
            self._regulate("CURR", {span: AMPS.nominal, level: amps})

    def measure_voltage(self) -> Estimate:
        return VOLTS.estimate(self._measure("VOLT"))

    def measure_current(self) -> Estimate:
        return AMPS.estimate(self._measure("CURR"))

    def _regulate(self, mode: str, levels: Settings) -> None:
        """Levels come first, so that the mode never starts on its old ones."""
        driver = self._driver
        new_levels, new_mode = driver.changed(levels), driver.changed({":SOUR:FUNC": mode})
        if not new_levels and not new_mode:
            return
        was_on = self._meant_on and self._is_on(driver.query(self._state))
        for header, value in new_levels.items():
            driver.set_and_read_back({header: value}, RESOLUTION)
        driver.set(new_mode)
        if was_on:
            if new_mode:
                self.set_output(True)  # A change of mode may have turned it off.
            driver.clock.sleep(SETTLE_SECONDS)

    def _measure(self, quantity: str) -> float:
        """A load is also a meter while it is off, but not one that tripped."""
        on, reading = self._driver.send(self._state, f":MEAS:{quantity}?")
        self._is_on(on)
        return self._driver.number(reading)


class RigolDL3000(ScpiDriver):
    NAME = "Rigol DL3021"
    MODELS = "DL3021A?"
    COMPOUND = False

    def _find_channels(self) -> Mapping[str, Input]:
        return {"1": Input(self)}

    def _configure(self) -> None:
        self.reset()
        self.set({":SOUR:FUNC:MODE": "FIX", ":SOUR:CURR:VON": 0})
        self.channel().sink_current(0.0)
