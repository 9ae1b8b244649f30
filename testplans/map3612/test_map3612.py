"""The MAP3612 plan: the tests that it shares with its family, then its own."""

from hwtest import Dut, Estimate, Recorder, rows
from hwtest.methods import Search, find_threshold

from ..common.buck import Buck
from ..common.family import *  # noqa: F403
from ..common.over_duty import *  # noqa: F403
from ..common.short_circuit import THRESHOLD_ADIM, ShortCircuit
from ..common.timing import test_shortest_on_time  # noqa: F401

_START_ADIM = {"ds_short_0v5": 0.5, "ds_short_2v5": 2.5}


@rows("scp_threshold_*", "scp_ratio")
def test_short_circuit_thresholds(buck: Buck, record: Recorder, channel: int) -> None:
    """At each ADIM, raise a 1.5 µs pulse on CS until GATE pauses."""
    ratio = Estimate(0.0)
    for row, adim in THRESHOLD_ADIM.items():
        if record.wants(row, "scp_ratio"):
            record(row, threshold := ShortCircuit(buck, channel, adim).threshold(row))
            ratio += threshold / buck.dut.level("ADIM") / len(THRESHOLD_ADIM)
    record("scp_ratio", ratio)


@rows(*_START_ADIM)
def test_drain_short_at_start(
    buck: Buck, dut: Dut, record: Recorder, row: str, channel: int
) -> None:
    """Preset CS, raise VCC and read FLT, with a fresh start for each level."""
    pin, typical = f"CS{channel}", dut.nominal(row)
    buck.power_up({pin: 0.0, "MODE": None}, adim=_START_ADIM[row], probe=["FLT"])

    def start_with(volts: float) -> Estimate:
        dut.set("VCC", 0.0)
        level = dut.set(pin, volts)
        dut.set("VCC", buck.vcc)
        return level

    # The search ends under 1.8 V, where the check for PWM low would take over.
    search = Search(pin, "V", 0.6 * typical, 1.36 * typical, 0.01 * typical, "FLT rises", row)
    record(row, find_threshold(dut, search, start_with, buck.fault_is_flagged))
