"""Thermal shutdown, approached in small steps so that the die goes no further than it must."""

from collections.abc import Iterable

from hwtest import Dut, Estimate, PartFailure, Recorder, rows

from .boost import STARVED, Boost

_STEP = 2
_FIRST, _HOTTEST, _COOLEST = 120, 170, 85
_JUNCTION_TO_CASE = Estimate.within(36.3, 18.0)  # the SOIC's, in K/W; a socket is no JEDEC board
_SENSOR_SLOPE = 0.3  # kelvin: the error of the air's sensor that a difference does not cancel


@rows("thermal_shutdown", "thermal_hysteresis")
def test_thermal_shutdown(boost: Boost, dut: Dut, record: Recorder) -> None:
    """With one sink at 30 mW, warm the air in 2 K steps until GATE stops; cool until it returns."""
    gate = boost.run({"FB1": STARVED}, adim=0.9, vin=12.0, others="grounded")

    def watts() -> Estimate:
        return sum((dut.level(pin) * dut.current(pin) for pin in ("VIN", "FB1")), Estimate(0.0))

    def change(steps: Iterable[int], *, to_switching: bool) -> Estimate:
        """The air's temperature at the first step that gives the new state."""
        for count, celsius in enumerate(steps):
            air = dut.soak(celsius)
            if gate.is_switching() == to_switching:
                if not count and not to_switching:
                    raise PartFailure(f"GATE has stopped already at {celsius} °C")
                return air
        raise PartFailure(
            f"GATE has not {'returned' if to_switching else 'stopped'} at {celsius} °C"
        )

    if not gate.is_switching():
        raise PartFailure("GATE does not switch")
    running = watts()
    hot = change(range(_FIRST, _HOTTEST + 1, _STEP), to_switching=False)
    stopped = watts()
    record("thermal_shutdown", (hot - _STEP / 2).widened(_STEP / 2) + running * _JUNCTION_TO_CASE)
    cool = change(range(round(hot.value) - 4 * _STEP, _COOLEST, -_STEP), to_switching=True)
    air = Estimate.within(hot.value - cool.value - _STEP, _SENSOR_SLOPE)
    air = air.widened(_STEP / 2).widened(_STEP / 2)
    record("thermal_hysteresis", air + (running - stopped) * _JUNCTION_TO_CASE)
