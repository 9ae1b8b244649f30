"""The set-up that the MAP3242's tests share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from hwtest import Dut, Estimate, Level, Voltage
from hwtest.methods import Output

HIGH = 3.3
STARVED, SATISFIED = 0.35, 1.2
"""Volts on FB: below regulation yet above the open threshold, and above regulation."""
HEALTHY_OVP = 1.5
REGULATING_VIN = 16.0
"""For the rows that state VIN > 15 V."""
START_TIME = 30e-3
"""Longer than soft-start at any frequency."""

Levels = Mapping[str, Level | None]

_TIES = {"EN": "high", "PWM": "high", "OVP": "healthy", "VLS": "3v", "PGOOD": "pulled_up"}
_HIGHEST_RAIL = 2.3


@dataclass(frozen=True)
class Boost:
    dut: Dut

    def led_current(self, adim: Estimate | float) -> Estimate:
        """By the datasheet's formula."""
        return adim * 1000.0 / self.dut.fixture.value("R_ISET")

    def rail_for(self, fb: float, adim: float) -> Voltage:
        drop = self.led_current(adim).value * self.dut.fixture.value("R_RAIL1").value
        return Voltage(round(min(fb + drop, _HIGHEST_RAIL), 3), precise=False)

    def run(
        self,
        levels: Levels | None = None,
        *,
        adim: float = 1.0,
        vin: float | None = None,
        others: float | str = STARVED,
        probe: Sequence[str] = ("GATE",),
        meter: str | None = None,
        fit: Mapping[str, str] | None = None,
    ) -> Output:
        """Start the part without a power stage, and return GATE.

        A pin in `levels` is driven instead of tied, or left alone if its level is None. `others`
        is the voltage of the remaining FB pins, or "grounded", or "open".
        """
        given: dict[str, Level | None] = {"ADIM": adim, **(levels or {})}
        given["VIN"] = self.dut.condition("vcc") if vin is None else vin
        tied = {pin.lower(): choice for pin, choice in _TIES.items() if pin not in given}
        rest = [f"fb{n}" for n in range(1, 5) if f"FB{n}" not in given]
        if not isinstance(others, str):
            given["FB_RAIL"] = self.rail_for(others, adim)
            tied |= dict.fromkeys(rest, "rail")
        elif others == "grounded":
            tied |= dict.fromkeys(rest, others)
        driven = {signal: level for signal, level in given.items() if level is not None}
        self.dut.power_up(driven, probe=probe, meter=meter, fit={**tied, **(fit or {})})
        self.dut.wait(START_TIME)
        return Output(self.dut, "GATE", 12.0)

    def fault_is_flagged(self) -> bool:
        """PGOOD must be probed."""
        return Output(self.dut, "PGOOD", HIGH).level() < HIGH / 2

    def cycle_enable(self) -> None:
        for volts in (0.0, HIGH):
            self.dut.set("EN", volts)
            self.dut.wait(START_TIME)

    def clear_fault(self) -> None:
        if self.fault_is_flagged():
            self.cycle_enable()

    def touch_over_voltage(self) -> None:
        """As the output would, on its way up in search of an open string."""
        for volts in (2.9, HEALTHY_OVP):
            self.dut.set("OVP", volts)
