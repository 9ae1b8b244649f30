"""One pass of a plan over one part, from the contact check to the last stored reading."""

import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from importlib.metadata import version
from typing import TYPE_CHECKING, Protocol

from .bench import Bench
from .contact import NoContact, check_cabling, check_contacts
from .dut import Dut
from .errors import BenchError, HwtestError
from .fixture import fixture_of
from .part import Part
from .plan import PlanTest, Slot, slots_of
from .recorder import Expected, Recorder
from .records import Reading, Run
from .resume import LIMITS, limits_digest
from .signals import interrupts_held
from .trigger_check import check_trigger
from .verdict import Verdict, overall

if TYPE_CHECKING:
    from .store import Store

Outcome = tuple[Verdict, str]
RECOVERIES = "bench recovered from"


@dataclass(frozen=True)
class Job:
    """What to measure."""

    part: Part
    serial: str = ""
    rows: frozenset[str] | None = None
    """Each of these must get its readings. None leaves the choice of tests to pytest."""
    stress: bool = False
    screening: bool = False
    """Go/no-go may replace a search."""
    conditions: Mapping[str, float] = field(default_factory=dict)
    details: Mapping[str, str] = field(default_factory=dict)


class Expectation(Protocol):
    def prepare(self, tests: Sequence[PlanTest]) -> None: ...

    def of(self, test: PlanTest) -> Mapping[Slot, Expected]: ...


class Session:
    def __init__(
        self,
        job: Job,
        bench: Bench,
        store: "Store | None" = None,
        expectation: Expectation | None = None,
        on_test: Callable[[PlanTest, Sequence[Reading]], None] = lambda *_: None,
    ) -> None:
        self.job, self.bench = job, bench
        self.fixture = fixture_of(job.part)
        check_cabling(bench, self.fixture)
        self._store, self._expectation, self._on_test = store, expectation, on_test
        self.dut = Dut(bench, self.fixture, job.part, job.conditions, job.screening)
        self.readings: list[Reading] = []
        self.planned = 0
        """How many readings the run will have."""
        self.no_contact = ""
        self._untried: dict[PlanTest, None] = {}
        self._began = 0.0
        self._unsaved: BenchError | None = None
        self._first_of_test = 0
        virtual = bench.file.virtual
        self.run = Run(
            id=uuid.uuid4().hex,
            part=job.part.name,
            serial=job.serial,
            simulated=bench.simulated,
            started=datetime.now(UTC),
            software_version=version("hwtest"),
            bench=bench.file.name,
            instruments=bench.inventory(),
            fixture=self.fixture.name,
            fixture_text=self.fixture.text,
            rows_in_datasheet=sum(row.kind != "function" for row in job.part.rows.values()),
            details={LIMITS: limits_digest(job.part), **job.details},
        )
        if virtual:
            self.run.details["virtual part"] = virtual.description
        self._stored: set[Slot] | None = None
        self.skips: Mapping[str, str] = {}
        """Tests to leave out, by name, with the reason."""

    def resume(self, run: Run) -> None:
        """Go on with a stored run, instead of beginning a new one."""
        assert self._store is not None
        self.run, self.readings = run, self._store.readings(run.id, evidence=False)
        self._stored = {(reading.row.id, reading.channel) for reading in self.readings}

    @property
    def verdict(self) -> Verdict:
        verdicts = [reading.verdict for reading in self.readings]
        return overall(verdicts if self.run.finished else [*verdicts, Verdict.ERROR])

    def wanted(self, test: PlanTest) -> tuple[Slot, ...]:
        chosen = self.job.rows
        slots = (slot for slot in test.slots if slot not in (self._stored or ()))
        return tuple(slot for slot in slots if chosen is None or slot[0] in chosen)

    def begin(self, tests: Sequence[PlanTest]) -> None:
        self._untried = dict.fromkeys(tests)
        covered = {slot for test in tests for slot in test.slots}.union(self._stored or ())
        required = (row for row in self.job.part.rows.values() if row.id in (self.job.rows or ()))
        untested = tuple(slot for slot in slots_of(required) if slot not in covered)
        self.planned = (
            len(self.readings) + len(untested) + sum(len(self.wanted(test)) for test in tests)
        )
        if self._expectation is not None:
            self._expectation.prepare([test for test in tests if not self._left_out(test)])
        self._began = self.bench.clock.now() - self.run.bench_seconds
        if self._store is not None and self._stored is None:
            self._store.begin(self.run)
        self._account(PlanTest("", "", untested), (Verdict.ERROR, "the plan has no test for it"))
        self.no_contact = self._contact_problem()

    def obstacle(self, test: PlanTest) -> Outcome | None:
        """Why the test may not run."""
        if self._left_out(test):
            return Verdict.SKIPPED, "it takes the part to an absolute maximum: run with --stress"
        if test.name in self.skips:
            return Verdict.SKIPPED, self.skips[test.name]
        return (Verdict.ERROR, self.no_contact) if self.no_contact else None

    def start(self, test: PlanTest) -> Recorder:
        del self._untried[test]
        self._first_of_test = len(self.readings)
        if self.obstacle(test):
            return self._recorder(test, {})
        self.bench.journal.clear()
        self.dut._forced_a_shot = False
        if self._stresses(test):
            self._save(replace(self.run, stressed=True))
        expected = {slot: Expected(self.job.part.rows[slot[0]].typ) for slot in test.slots}
        expected |= self._expectation.of(test) if self._expectation else {}
        self.dut._expected = {row: each.value for (row, _), each in expected.items()}
        return self._recorder(test, expected)

    def end(self, test: PlanTest, recorder: Recorder, outcome: Outcome | None) -> list[Reading]:
        """Power down, and account for every row. Raises if the run cannot safely go on."""
        problem = ""
        try:
            self.dut.finish()
        except HwtestError as error:
            problem = str(error)
        if self._unsaved:
            raise self._unsaved
        outcome = self.obstacle(test) or outcome
        try:
            if problem or (outcome and outcome[0] is Verdict.ERROR and not self.obstacle(test)):
                self._recover(f"{test.name}: {problem or (outcome and outcome[1])}")
        except BaseException:
            recorder._close(outcome, lambda: problem or "the bench could not be set up again")
            raise
        recorder._close(outcome, lambda: problem or self._doubt())
        readings = self.readings[self._first_of_test :]
        self._save(replace(self.run, bench_seconds=self.bench.clock.now() - self._began))
        self._on_test(test, readings)
        return readings

    def finish(self) -> None:
        """Only for a run that was not broken off."""
        for test in self._untried:
            self._account(test, (Verdict.SKIPPED, "the run stopped at an earlier failure"))
        seconds = self.bench.clock.now() - self._began
        self._save(replace(self.run, finished=datetime.now(UTC), bench_seconds=seconds))

    def _stresses(self, test: PlanTest) -> bool:
        return any(self.job.part.rows[row].stress for row, _ in test.slots)

    def _left_out(self, test: PlanTest) -> bool:
        return self._stresses(test) and not self.job.stress

    def _recover(self, cause: str) -> None:
        """After a bench error no setting is trusted: all goes off, and is set up anew."""
        earlier = self.run.details.get(RECOVERIES, "")
        self.run.details[RECOVERIES] = f"{earlier}\n{cause}".strip()
        self.dut._start_afresh()
        self.bench.prepare()

    def _contact_problem(self) -> str:
        for _ in range(2):
            try:
                check_contacts(self.bench, self.fixture, self.job.part)
            except NoContact as error:
                return str(error)
            except BenchError as error:
                self._recover(problem := f"contact check: {error}")
            else:
                return ""
        return problem

    def _doubt(self) -> str:
        """A reason not to blame the part for a bad reading."""
        self.no_contact = self._contact_problem()
        if self.no_contact or self.bench.file.is_manual or not self.dut._forced_a_shot:
            return self.no_contact
        try:
            check_trigger(self.dut)
        except BenchError as error:
            self._recover(f"trigger check: {error}")
            return str(error)
        return ""

    def _account(self, test: PlanTest, outcome: Outcome) -> None:
        self.bench.journal.clear()
        self._recorder(test, {})._close(outcome, str)

    def _recorder(self, test: PlanTest, expected: Mapping[Slot, Expected]) -> Recorder:
        return Recorder(self.job.part, test, self.wanted(test), expected, self.bench, self._keep)

    def _keep(self, reading: Reading) -> None:
        with interrupts_held():
            try:
                if self._store is not None:
                    self._store.add(self.run.id, reading)
            except BenchError as error:
                self._unsaved = error  # the test may catch it, but the run must stop
                raise
            self.readings.append(reading)

    def _save(self, run: Run) -> None:
        if self._store is not None:
            self._store.update(run)
        self.run = run
