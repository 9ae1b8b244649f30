"""The tests that the MAP3525B shares with the other bucks, and its longest on-time."""

# ruff: noqa: F401, F403, I001
from hwtest import Dut, Recorder, rows

from ..common.buck import Buck
from ..common.supply import test_undervoltage_lockout
from ..common.power_good import test_power_good_delay
from ..common.gate_drive import test_drive_currents, test_edge_times
from ..common.current_sense import test_dimming_range, test_regulation, test_blanking
from ..common.logic import test_pwm_input
from ..common.short_circuit import test_short_circuit_timing
from ..common.fixed_levels import *
from ..common.drain_short import test_drain_short_latch
from ..common.dimming import test_soft_start
from ..common.shortcuts import supplied, test_quick_protection, test_quick_regulation
from ..common.curves import test_led_current_curve, test_operation


@rows("ton_max")
def test_longest_on_time(buck: Buck, dut: Dut, record: Recorder, channel: int) -> None:
    """Keep CS below regulation and above the sense-short level, and time GATE."""
    record("ton_max", buck.run(channel).width(dut.nominal("ton_max")))
