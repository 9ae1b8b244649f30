"""A constant-off-time channel in closed loop, with the electronic load as its LED string."""

from dataclasses import dataclass

from hwtest import BenchError, Estimate, LedString, PartFailure, Voltage
from hwtest.methods import Output

from .buck import Buck

_BUS = 20.0
_LED = 6.0
_SETTLING = 20e-3
_BEND = 0.01  # of the ripple: the ramps are not quite straight, so their means differ


@dataclass(frozen=True)
class PowerStage:
    buck: Buck
    channel: int

    def start(self, adim: float) -> None:
        n = self.channel
        self.buck.power_up(
            {"BUS": Voltage(_BUS, precise=False), "LED": LedString(_LED)},
            adim=adim,
            probe=[f"GATE{n}", f"CS{n}"],
            meter="LED_SHUNT",
            fit={"sense": f"stage{n}", "pwm": f"high{n}"},
        )

    def dim(self, adim: float) -> Estimate:
        level = self.buck.dut.set(self.buck.adim_pin(self.channel), adim)
        self.buck.dut.wait(_SETTLING)
        return level

    def led_current(self, adim: float) -> Estimate:
        """The mean, with ADIM at this level."""
        dut = self.buck.dut
        shunt = dut.fixture.value("R_SHUNT")
        expected = self.buck.traits.regulation(adim) / dut.fixture.value("R_SENSE").value
        # The finest range first; after an overload, one for all that the bus can give.
        try:
            return dut.voltage("LED_SHUNT", up_to=1.3 * expected * shunt.value) / shunt
        except BenchError:
            return dut.voltage("LED_SHUNT", up_to=_BUS) / shunt

    def regulated_level(self, adim: float) -> Estimate:
        """The mean of CS over the on-time: the LED current times the sense resistor."""
        dut, value = self.buck.dut, self.buck.dut.fixture.value
        level = self.dim(adim)
        amps = self.led_current(adim)
        gate, sense = (
            Output(dut, f"GATE{self.channel}", max(self.buck.vcc, 12)),
            f"CS{self.channel}",
        )
        top = max(self.buck.traits.regulation(adim), (amps * value("R_SENSE")).value)
        windows = {gate.signal: gate.window, sense: (-0.6 * top, 2.2 * top)}
        capture = dut.capture(windows, gate.trigger(), start=-10e-6, duration=80e-6, points=2000)
        gaps = gate.gaps(capture)
        if not gaps:
            raise PartFailure(f"{gate.signal} does not switch in closed loop")
        off_time = gaps[0][1].time - gaps[0][0].time
        drop = amps.value * value("R_SHUNT").value
        ripple = (_LED + 1.4 * drop + 0.4) * off_time / value("L_STAGE").value
        if ripple > amps.value:
            raise PartFailure(f"the LED current is only {amps.value * 1e3:.3g} mA, and not steady")
        # The core's loss adds to the sensed current during the on-time, and not to the mean.
        across_coil = _BUS - _LED - drop - (amps * value("R_SENSE")).value
        sensed = (amps + across_coil / value("R_CORE")).widened(_BEND * ripple)
        slope = self.buck.traits.regulation(1.0) - self.buck.traits.regulation(0.0)
        volts = sensed * value("R_SENSE") + slope * (adim - level)
        return volts.showing(capture.plot(f"Closed loop at ADIM = {adim:g} V", only=sense))
