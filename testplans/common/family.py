"""The tests that all three constant-off-time controllers run, in the order of their tables."""

# ruff: noqa: F401, I001
from .supply import test_supply_range, test_quiescent_current, test_undervoltage_lockout
from .timing import test_off_time, test_longest_duty
from .gate_drive import test_drive_currents, test_edge_times
from .current_sense import test_dimming_range, test_regulation, test_blanking
from .logic import test_pwm_input
from .short_circuit import test_short_circuit_timing
from .fault_output import test_fault_output
from .drain_short import test_drain_short_latch
from .dimming import test_soft_start, test_led_current
from .shortcuts import supplied, test_quick_protection, test_quick_regulation, test_quick_timing
from .curves import test_led_current_curve, test_operation, test_off_time_curve
