"""The open instruments of a bench, by the board's ports."""

from contextlib import ExitStack, suppress
from functools import partial
from typing import Any, Self

from . import registry
from .benchfile import TRIGGER, BenchFile
from .clock import Clock, VirtualClock, WallClock
from .errors import BenchError, HwtestError, InputError
from .fixture import port_role
from .journal import Journal
from .records import InstrumentRecord
from .roles import ROLES, SIMULATED_SERIAL, Instrument
from .signals import interrupts_held

# Stimuli stop first, then power. A load goes after its supply, so that no inductor is left open.
_OFF_ORDER = ("generator", "supply", "source", "load", "thermal", "meter", "scope", "switch")


class OutputsLeftOn(BenchError):
    pass


class Bench:
    """Entering connects, checks and prepares every instrument. Leaving turns everything off."""

    def __init__(self, file: BenchFile) -> None:
        self.file = file
        self.journal = Journal()
        self.clock: Clock = WallClock()
        self.instruments: dict[str, Instrument] = {}
        self.ports: dict[str, Any] = {}
        self._open = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            if self.file.virtual and self.file.virtual.clock_port:
                self.clock = clock = VirtualClock(self.file.virtual.clock_port)
                stack.callback(clock.close)
            for name in self.file.instruments:
                self.instruments[name] = self._connect(name)
                stack.callback(self.instruments[name].close)
            self.ports = {port: self._role_at(port) for port in self.file.cabling}
            stack.callback(self.shut_off)
            self.shut_off()
            for instrument in self.instruments.values():
                instrument.prepare()
            self._open = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    @property
    def simulated(self) -> bool:
        """Any emulator, or a clock that skips time, makes the whole bench simulated."""
        serials = (instrument.identity.serial for instrument in self.instruments.values())
        return self.file.virtual is not None or any(SIMULATED_SERIAL in s for s in serials)

    def inventory(self) -> tuple[InstrumentRecord, ...]:
        return tuple(
            InstrumentRecord(
                name=name,
                driver=entry.driver,
                address=entry.address,
                calibrated=str(entry.calibrated or ""),
                **vars(self.instruments[name].identity),
            )
            for name, entry in self.file.instruments.items()
        )

    def shut_off(self) -> None:
        """Turn every output off. One dead instrument does not keep the others on."""
        problems = []
        with interrupts_held():
            for name in sorted(self.instruments, key=self._off_rank):
                try:
                    self.instruments[name].shut_off()
                except Exception as error:
                    problems.append(f"{name} ({error})")
        if problems:
            raise OutputsLeftOn(
                "OUTPUTS MAY STILL BE ON. Switch these off by hand: " + "; ".join(problems)
            )

    def _off_rank(self, instrument: str) -> int:
        ports = (port for port in self.file.cabling if self.file.end_of(port)[0] == instrument)
        roles = [port_role(port) for port in ports if port != TRIGGER]
        return min(map(_OFF_ORDER.index, roles), default=0)

    def _connect(self, name: str) -> Instrument:
        entry = self.file.instruments[name]
        driver: type[Instrument] = registry.load("driver", entry.driver)
        try:
            return driver.open(
                entry.address.strip(),
                clock=self.clock,
                traffic=partial(self.journal.message, name),
                backend=self.file.visa,
                options=entry.options,
            )
        except HwtestError as error:
            raise InputError(f"instrument {name}: {error}") from None

    def _role_at(self, port: str) -> object:
        name, channel = self.file.end_of(port)
        role = "generator" if port == TRIGGER else port_role(port)
        with suppress(InputError):
            if isinstance(found := self.instruments[name].channel(channel), ROLES[role]):
                return found
        raise InputError(
            f"cabling.{port}: {name} ({self.instruments[name].identity.model}) has no channel "
            f"{channel!r} that can be a {role}: correct the bench file"
        )
