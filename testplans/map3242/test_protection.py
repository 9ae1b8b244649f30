"""Over-voltage, open and shorted strings, abnormal settings, and PGOOD."""

from hwtest import Dut, Estimate, PartFailure, Recorder, Trigger, Voltage, rows
from hwtest.methods import Output, Search, find_edges, find_hysteresis, find_threshold

from .boost import HEALTHY_OVP, HIGH, STARVED, Boost, Levels

_VLS = {"led_short_1v": 1.0, "led_short_3v": 3.0}
_ADIM = {"led_open_90ma": 0.9, "led_open_240ma": 2.4}
_FAST = {"fsw": "100k"}
_STATED_FREQUENCY = 500e3
_WORKING = 1.0  # volts on FB
_IN_DROPOUT = 0.45  # so that the sink stays under its rating at any ADIM
_LEAD_RESISTANCE = 0.3
_IN_PACKAGE = 0.01  # of the voltage on a sink in dropout: across its lead and bond wire


@rows("ovp_threshold", "ovp_hysteresis")
def test_over_voltage(boost: Boost, dut: Dut, record: Recorder) -> None:
    """With no power stage, step OVP up until GATE stops, then down until it returns."""
    gate = boost.run({"OVP": HEALTHY_OVP})
    threshold, hysteresis = find_hysteresis(
        dut,
        "OVP",
        (2.0, 2.9),
        0.004,
        lambda: not gate.is_switching(),
        ("GATE stops", "GATE switches"),
        rows=("ovp_threshold", "ovp_hysteresis"),
        as_difference=True,
        one_way=not record.wants("ovp_hysteresis"),
    )
    record("ovp_threshold", threshold)
    record("ovp_hysteresis", hysteresis)


@rows("diode_open_threshold")
def test_open_diode(boost: Boost, dut: Dut, record: Recorder) -> None:
    """Step OVP down until GATE stops."""
    gate, row = boost.run({"OVP": HEALTHY_OVP}), "diode_open_threshold"
    search = Search("OVP falling", "V", 0.3, 0.0, 0.004, "GATE stops", row)

    def apply(volts: float) -> Estimate:
        return dut.set("OVP", volts)

    record(
        row, find_threshold(dut, search, apply, lambda: not gate.is_switching(), lambda: apply(0.5))
    )


def _short(dut: Dut, pin: str, volts: float) -> Estimate:
    """Only for twice the detection time at 500 kHz: the sink takes up to 2 W."""
    level = dut.set(pin, volts)
    dut.wait(2 * dut.nominal("led_short_time"))
    dut.set(pin, _WORKING)
    return level


def _open(boost: Boost, pin: str, volts: float) -> Estimate:
    level = boost.dut.set(pin, volts)
    boost.touch_over_voltage()
    boost.dut.set(pin, _IN_DROPOUT)
    return level


@rows(*_VLS)
def test_led_short(boost: Boost, dut: Dut, record: Recorder, row: str, channel: int) -> None:
    """With the other FB pins at 1 V, raise a brief step on this one until PGOOD latches."""
    pin, typical = f"FB{channel}", dut.nominal(row)
    levels: Levels = {pin: _WORKING, "VLS": _VLS[row], "EN": HIGH}
    boost.run(levels, adim=0.9, others=_WORKING, probe=["PGOOD"], fit=_FAST)
    search = Search(pin, "V", 0.6 * typical, 1.38 * typical, 0.02 * typical, "PGOOD latches", row)
    flagged, clear = boost.fault_is_flagged, boost.clear_fault
    record(row, find_threshold(dut, search, lambda v: _short(dut, pin, v), flagged, clear))


@rows(*_ADIM)
def test_led_open(boost: Boost, dut: Dut, record: Recorder, row: str, channel: int) -> None:
    """Start normally, lower FB and touch OVP, until PGOOD latches. A meter gives the lead drop."""
    pin, typical = f"FB{channel}", dut.nominal(row)
    levels: Levels = {pin: _IN_DROPOUT, "OVP": HEALTHY_OVP, "EN": HIGH}
    boost.run(levels, adim=_ADIM[row], others="grounded", probe=["PGOOD"], meter=pin)
    # In dropout the sink is a resistor, so the leads take a fixed share of the source's level.
    level = dut.set(pin, 1.7 * typical).value
    share = (dut.voltage(pin, up_to=1.0) / level).widened(_IN_PACKAGE)
    search = Search(pin, "V", 1.7 * typical, 0.3 * typical, 0.03 * typical, "PGOOD latches", row)
    flagged, clear = boost.fault_is_flagged, boost.clear_fault
    record(row, find_threshold(dut, search, lambda v: _open(boost, pin, v) * share, flagged, clear))


@rows("led_short_time")
def test_led_short_time(boost: Boost, dut: Dut, record: Recorder) -> None:
    """Step FB1 over the threshold and time PGOOD's fall, in periods of the measured clock."""
    levels: Levels = {"FB1": _WORKING, "VLS": 1.0}
    gate = boost.run(levels, adim=0.9, probe=["GATE", "FB1", "PGOOD"], fit=_FAST)
    period, typical = gate.period(1 / _STATED_FREQUENCY), dut.nominal("led_short_time")
    capture = dut.capture(
        {"FB1": (-1.0, 10.0), "PGOOD": Output(dut, "PGOOD", HIGH).window},
        Trigger("FB1", dut.nominal("led_short_1v")),
        start=-0.1 * typical,
        duration=2.2 * typical,
        points=2000,
        stimulus=lambda: _short(dut, "FB1", 8.0),
    )
    if not (falls := find_edges(capture["PGOOD"], 0.3 * HIGH, 0.7 * HIGH)):
        raise PartFailure("PGOOD does not fall for a shorted string")
    seconds = Estimate.within(falls[0].time, 2 * capture["PGOOD"].interval)
    plot = capture.plot("LED short", 0.0, seconds.value)
    record("led_short_time", (seconds / period / _STATED_FREQUENCY).showing(plot))


@rows("led_*_latches")
def test_latch(boost: Boost, dut: Dut, record: Recorder, row: str) -> None:
    """After the fault has gone, PGOOD must stay low and FB1 off, until EN is cycled."""
    levels: Levels = {"FB1": _WORKING, "OVP": HEALTHY_OVP, "EN": HIGH}
    boost.run(levels, adim=0.9, others=_WORKING, probe=["PGOOD"], fit=_FAST)
    if row == "led_open_latches":
        _open(boost, "FB1", 0.02)
    else:
        _short(dut, "FB1", 19.0)
    dut.wait(0.25)
    # An open string is only said to be left out of the loop, so its sink may stay on.
    off = row == "led_open_latches" or dut.current("FB1").value < 1e-3
    held = off and boost.fault_is_flagged()
    boost.cycle_enable()
    cleared = not boost.fault_is_flagged() and dut.current("FB1").value > 0.05
    problem = "the fault is not held" if not held else "" if cleared else "EN does not clear it"
    record(row, works=not problem, note=problem)


@rows("pgood_resistance")
def test_power_good_output(boost: Boost, dut: Dut, record: Recorder) -> None:
    """Latch an LED short, and measure PGOOD's current at 1 V."""
    levels: Levels = {"FB1": _WORKING, "PGOOD": Voltage(1.0, may_limit=True)}
    boost.run(levels, adim=0.9, others=_WORKING, probe=(), fit=_FAST)
    _short(dut, "FB1", 19.0)
    if (amps := dut.current("PGOOD")).value < 1e-4:
        raise PartFailure("PGOOD does not pull low for a shorted string")
    record("pgood_resistance", (dut.voltage("PGOOD") / amps).widened(_LEAD_RESISTANCE))


@rows("stops_on_*")
def test_abnormal_setting(boost: Boost, dut: Dut, record: Recorder, row: str) -> None:
    """Start normally, then with the pin at fault. The rail's resistors protect the sinks."""
    name, fb1 = row.removeprefix("stops_on_"), Output(dut, "FB1", 2.4)
    runs = boost.run(probe=["GATE", "FB1"]).is_switching()
    levels: Levels = {"ADIM": 3.7} if name == "adim" else {}
    gate = boost.run(levels, probe=["GATE", "FB1"], fit={} if levels else {name: "shorted"})
    sinks_are_fine = name == "fsw" or fb1.level() > STARVED + 0.7
    record(row, works=runs and sinks_are_fine and not gate.is_switching())
