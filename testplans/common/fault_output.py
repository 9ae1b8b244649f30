"""The FLT output and the fault latch of the constant-off-time controllers."""

from hwtest import Dut, PartFailure, Pulse, Recorder, rows
from hwtest.methods import output_source

from .buck import HIGH, LOW, Buck, Levels
from .short_circuit import PULSE_HIGH

_SHORTED = 2.2  # volts on CS: with PWM low, every one of the parts takes that for a short
_HOLD = 0.25  # seconds: longer than any of the restart timers


def single_pulse(width: float) -> Pulse:
    return Pulse(0.0, PULSE_HIGH, width, 1e-3, "manual")


def check_latch(buck: Buck, record: Recorder, row: str, channel: int) -> None:
    """After the cause of a fault has come and gone."""
    dut, pwm = buck.dut, f"PWM{channel}"
    dut.wait(_HOLD)
    for level in (LOW, HIGH):
        dut.set(pwm, level)
    if not buck.fault_is_flagged():
        record(row, works=False, note="FLT does not stay high after the fault")
        return
    buck.power_cycle()
    stuck = buck.fault_is_flagged()
    record(row, works=not stuck, note="a power-on reset does not clear FLT" if stuck else "")


@rows("flt_high", "flt_resistance")
def test_fault_output(buck: Buck, dut: Dut, record: Recorder) -> None:
    """Latch a drain-source short, and read FLT unloaded and then with about 100 µA drawn."""
    readings = []
    for fit in ({}, {"flt_load": "47k"}):
        buck.power_up({"CS1": _SHORTED}, meter="FLT", fit=fit)
        readings.append(dut.voltage("FLT"))
    if readings[0].value < 1.0:
        raise PartFailure("FLT stays low with a drain-source short")
    volts, ohms = output_source("FLT", readings[0], readings[1], dut.fixture.value("R_FLT"))
    record("flt_high", volts)
    record("flt_resistance", ohms)


@rows("ds_short_latches_pwm_*")
def test_drain_short_latch(buck: Buck, dut: Dut, record: Recorder, row: str, channel: int) -> None:
    """Hold CS high for 60 µs. FLT must rise, outlast a PWM cycle, and clear on a power-on reset."""
    adim = 1.5
    volts = 1.2 * buck.traits.short_circuit(adim) if row.endswith("high") else _SHORTED
    levels: Levels = {"CS_PULSE": volts, "PULSE": single_pulse(60e-6), f"PWM{channel}": HIGH}
    buck.run(channel, levels, adim=adim, meter="FLT")
    if row.endswith("low"):
        dut.set(f"PWM{channel}", LOW)
    if buck.fault_is_flagged():
        raise PartFailure("FLT is high without a fault")
    dut.fire("PULSE")
    check_latch(buck, record, row, channel)
