"""MAP3242: regulators, start-up, dimming and protections around a boost and four LED sinks."""

import math
from typing import Any

from ..sim.curves import OPEN, current_sink, resistor, voltage_source
from ..sim.sensing import Comparator, Follower
from ..sim.timeline import Stopwatch
from .blocks import FaultLatch, TimingResistor, keep_thresholds_in_order, logic_input, on_line
from .boost import Boost
from .chip import Chip, Parameter, between, typical
from .led_sink import LedSink

_DIM_ZERO_CLOCKS = 8192
_JUNCTION_TO_CASE = 36.3
_SLOW_CLOCK = 10e-6
_EDGE_PER_OHM, _LOAD_OHMS = 1e-9 * math.log(9), 10.0
_DRIVE_ROWS = {"gate_source": "gate_up", "gate_sink": "gate_down"}
_EDGE_ROWS = {"gate_rise": "gate_up", "gate_fall": "gate_down"}
# Assumed.
_DROPOUT = 0.3
_CHECK_TIME = 200e-6


class Map3242(Chip):
    channels = 4
    ranges = {
        "supply_range": (8.5, 36.0),
        "adim_range": (0.9, 2.4),
        "pwm_frequency_range": (100.0, 2000.0),
    }
    parameters = {
        "iq": typical(5e-3),
        "shutdown_current": typical(40e-6),
        **{f"{pin}_high": between(1.3, 1.6, 2.2) for pin in ("en", "pwm")},
        **{f"{pin}_low": between(0.8, 1.2, 1.5) for pin in ("en", "pwm")},
        **{f"{pin}_pulldown": typical(500e3, 0.08) for pin in ("en", "pwm", "adim")},
        "uvlo_release": between(6.5, 7.0, 7.5),
        "uvlo_hysteresis": typical(1.0),
        "fsw_250k": between(180e3, 200e3, 220e3),
        "fsw_100k": between(425e3, 500e3, 575e3),
        "duty_max": between(0.85, 0.9, 0.95),
        "vldo": between(4.75, 5.0, 5.25),
        "vldo_source": typical(25e-3, 0.05),
        "vdd": between(8.5, 10.0, 11.5),
        "thermal_shutdown": Parameter(150.0, 2.0),
        "thermal_hysteresis": Parameter(25.0, 0.75),
        "ovp_threshold": between(2.35, 2.5, 2.65),
        "ovp_hysteresis": typical(0.1),
        "led_short_1v": typical(5.0, 0.02, per_channel=True),
        "led_short_3v": typical(15.0, 0.02, per_channel=True),
        "led_short_time": Parameter(4096 / 500e3),
        "ocp_threshold": between(0.57, 0.6, 0.63),
        "led_open_90ma": typical(0.09, per_channel=True),
        "led_open_240ma": typical(0.24, per_channel=True),
        "diode_open_threshold": typical(0.1),
        "fb_headroom": typical(0.8, per_channel=True),
        "fb_accuracy": Parameter(0.0, 0.025 / 6, per_channel=True),
        "fb_leakage": typical(1e-6, 0.1, per_channel=True),
        "pwm_on_min": Parameter(3 * _SLOW_CLOCK),
        "gate_up": typical(35.5),
        "gate_down": typical(35.5),
        "soft_start": typical(8.5e-3),
        "pgood_resistance": typical(50.0, 0.05),
    }
    options = {
        "soft_start_ramps": ("the current limit", "the duty too"),
        "soft_start_counts": ("clocks", "time"),
        "headroom": ("is fixed", "follows the current"),
        "led_open_latches": ("at OVP", "at once"),
    }
    assumptions = {
        "*_low": "The logic thresholds are 1.2 and 1.6 V; only levels that must work are printed.",
        "uvlo_*": "Each regulator drops 0.3 V.",
        "vldo_source": "VLDO limits at 25 mA. Its load is not drawn from VIN.",
        "fsw_*": "FSW and ISET are 1.2 V behind 10 kohm.",
        "thermal_*": "The junction is 36.3 K/W above the case, which its own power does not warm.",
        "fb_headroom": "The error amplifier gives 200 uA/V, up to 100 uA.",
        "fb_accuracy": "A sink is 2.5 ohm in dropout.",
        "fb_leakage": "It is 1 uA; only a maximum is printed.",
        "gate_*": "GATE is a 35.5 ohm resistor to VDD or to ground, which gives the typical edges.",
        "soft_start": "It rises in 12 steps.",
        "open_fb_excluded": "A pin that 50 uA does not lift over 0.1 V counts as unused.",
    }
    defects = (
        *(f"dead_channel@{n}" for n in range(1, channels + 1)),
        *("gate_stuck_high", "gate_stuck_low", "latch_does_not_hold"),
    )

    def build(self) -> None:
        circuit, timeline = self.circuit, self.circuit.timeline
        self.ready = self._dimmed_on = self._hot = self._was_powered = False
        self._clocks_owed, self._pwm_frequency = 0, 1e3
        self._checking = timeline.timer(self._start)
        self._dark = timeline.timer(self._dim_zero)
        self._since_pwm = Stopwatch(timeline)
        self._bias, self._vdd, self._vldo, self._pgood, self._adim_pull_down = (
            circuit.branch(self.pin(name)) for name in ("VIN", "VDD", "VLDO", "PGOOD", "ADIM")
        )
        self._vin, self.vdd = (
            Follower(circuit, self.pin(name), self.refresh, deadband=2e-3, quickest=50e-6)
            for name in ("VIN", "VDD")
        )
        self._adim, self.vls = (
            Follower(circuit, self.pin(name), self.refresh) for name in ("ADIM", "VLS")
        )
        self._fsw, self._iset = (TimingResistor(self, p, self.refresh) for p in ("FSW", "ISET"))
        self._enable = logic_input(self, "en", 0, lambda _: self.refresh())
        self._pwm = logic_input(self, "pwm", 0, self._pwm_changed)
        self._uvlo = self._comparator("VDD", "uvlo_release", "uvlo_hysteresis")
        self.over_voltage = self._comparator("OVP", "ovp_threshold", "ovp_hysteresis")
        self._diode_is_there = self._comparator("OVP", "diode_open_threshold")
        self.fault = FaultLatch(self, self.refresh)
        self.sinks = [LedSink(self, n) for n in range(1, self.channels + 1)]
        self.boost = Boost(self)
        self.keep_adjusted(self._follow_temperature)

    @property
    def checking(self) -> bool:
        """For unused FB pins, before start-up."""
        return self._checking.running

    @property
    def frequency(self) -> float:
        ohms = min(max(self._fsw.ohms, 10e3), 5e6)
        products = 100e3 * self.value("fsw_100k"), 250e3 * self.value("fsw_250k")
        return on_line(min(max(ohms, 100e3), 250e3), (100e3, 250e3), products) / ohms

    @property
    def led_current(self) -> float:
        return 1000 * self._adim.value / max(self._iset.ohms, 1.0)

    @property
    def lit(self) -> bool:
        """Whether the sinks are on."""
        adim = self._adim.value
        abnormal = self._hot or self._iset.volts <= 0.3 or adim >= 3.5
        return (
            self.ready
            and self._dimmed_on
            and not abnormal
            and self.works_at("adim_range", adim)
            and self.works_at("supply_range", self._vin.value)
            and self.works_at("pwm_frequency_range", self._pwm_frequency)
        )

    @property
    def may_switch(self) -> bool:
        output_is_fine = self._diode_is_there.high and not self.over_voltage.high
        return self.lit and output_is_fine and self._fsw.volts > 0.6

    def headroom_error(self) -> float:
        return max((sink.shortfall for sink in self.sinks if sink.in_use), default=-1.0)

    def state(self) -> tuple[Any, ...]:
        return self._clocks_owed, self._dimmed_on

    def count_clock(self) -> None:
        """A short PWM pulse is stretched to the third clock edge."""
        self._clocks_owed = max(self._clocks_owed - 1, 0)
        if self._dimmed_on and not (self._clocks_owed or self._pwm.high):
            self._dimmed_on = False
            self.refresh()

    def refresh(self) -> None:
        enabled, set_curve = self._enable.high, self.circuit.set_curve
        set_curve(self._bias, current_sink(self.value("iq" if enabled else "shutdown_current"), 2))
        room = max(self._vin.value - _DROPOUT, 0.0)
        for branch, row, amps in (
            (self._vdd, "vdd", 50e-3),
            (self._vldo, "vldo", self.value("vldo_source")),
        ):
            regulating = voltage_source(min(self.value(row), room), 2.0, amps, 2e-3)
            set_curve(branch, regulating if enabled else resistor(300.0))
        if (powered := enabled and self._uvlo.high) != self._was_powered:
            self._power(powered)
        pulls = resistor(self.value("pgood_resistance"))
        set_curve(self._pgood, pulls if self.fault.latched else OPEN)
        self.boost.refresh()
        for sink in self.sinks:
            sink.refresh()

    def truth(self, row: str, channel: int) -> float | None:
        if row in _DRIVE_ROWS:
            return 0.1 * self.value("vdd") / self.value(_DRIVE_ROWS[row])
        if row in _EDGE_ROWS:
            return _EDGE_PER_OHM * (self.value(_EDGE_ROWS[row]) + _LOAD_OHMS)
        if row == "fb_current_max":
            return 0.24 * (1 + self.value("fb_accuracy", channel))
        return super().truth("vdd" if row == "gate_voltage" else row, channel)

    def set_truth(self, row: str, channel: int, value: float) -> None:
        if row in _DRIVE_ROWS:
            row, value = _DRIVE_ROWS[row], 0.1 * self.value("vdd") / value
        elif row in _EDGE_ROWS:
            row, value = _EDGE_ROWS[row], max(value / _EDGE_PER_OHM - _LOAD_OHMS, 1.0)
        elif row == "fb_current_max":
            row, value = "fb_accuracy", value / 0.24 - 1
        elif row == "pwm_on_min":  # whole clocks, away from the nominal three
            clocks = round(value / _SLOW_CLOCK, 6)
            value = _SLOW_CLOCK * max(math.ceil(clocks) if clocks > 3 else math.floor(clocks), 1)
        super().set_truth("vdd" if row == "gate_voltage" else row, channel, value)
        keep_thresholds_in_order(self, row, channel)

    def _comparator(self, pin: str, row: str, hysteresis: str = "") -> Comparator:
        comparator = Comparator(self.circuit, self.pin(pin), lambda _: self.refresh())

        def adjust() -> None:
            rising = self.value(row)
            comparator.set(rising, rising - (self.value(hysteresis) if hysteresis else 1e-6))

        self.keep_adjusted(adjust)
        return comparator

    def _power(self, on: bool) -> None:
        self._was_powered, self.ready = on, False
        self._fsw.power(on)
        self._iset.power(on)
        if on:
            self._checking.start(_CHECK_TIME)
        else:
            self._checking.cancel()
            self.fault.clear()

    def _start(self) -> None:
        for sink in self.sinks:
            sink.check_use()
        self.ready, self._dimmed_on = True, self._pwm.high
        self.refresh()

    def _pwm_changed(self, high: bool) -> None:
        if high:
            if self._since_pwm.elapsed < 0.1:
                self._pwm_frequency = 1 / self._since_pwm.elapsed
            self._since_pwm.restart()
            self._dark.cancel()
            self._clocks_owed = round(self.value("pwm_on_min") / _SLOW_CLOCK)
        else:
            self._dark.start(_DIM_ZERO_CLOCKS / self.frequency)
        self._dimmed_on = high or self._clocks_owed > 0
        self.refresh()

    def _dim_zero(self) -> None:
        self.boost.start_softly()
        self.refresh()

    def _follow_temperature(self) -> None:
        self.circuit.set_curve(self._adim_pull_down, resistor(self.value("adim_pulldown")))
        if not self._was_powered:
            return
        watts = self._vin.value * self.value("iq") + sum(s.volts * s.amps for s in self.sinks)
        limit = self.value("thermal_shutdown") - self._hot * self.value("thermal_hysteresis")
        self._hot = self.temperature + _JUNCTION_TO_CASE * watts > limit
        if self._hot:
            self.fault.trip()
        self.refresh()
