"""One sitting at a lot, from opening the bench to the decision."""

import getpass
import platform
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path

from ..bench import Bench
from ..bench_check import calibration_problem
from ..benchfile import BenchFile
from ..errors import BenchError, InputError
from ..expectation import work_out_share
from ..inspection.attempts import OPERATOR, STATION, Attempt, Outcome, count_failed
from ..inspection.history import SITTING
from ..inspection.ledger import Ledger
from ..inspection.opening import Request, open_lot
from ..inspection.terms import Terms
from ..inspection.virtual_lot import virtual_part
from ..measure import Measurer, own_measurer
from ..serials import check_text
from ..session import Job
from ..shared_store import open_shared
from ..signals import stop_signals_interrupt
from ..sim.virtual_bench import VirtualBench
from ..station import BenchChoice
from ..store import Store
from ..workers import worker_count, worker_pool
from .operator import OperatorLoop, next_serial, tally
from .outputs import write_outputs
from .terminal import Breakoff, say, warn

OVERRIDE = "calibration override"
_RESEATS = 3
_ENDINGS = {"accept": (0, "green"), "reject": (1, "red"), "hold": (4, "yellow")}


@dataclass(frozen=True)
class Sitting:
    job: Job
    choice: BenchChoice
    serials: Sequence[str]
    report: bool
    defective: float
    ask: bool
    jobs: int | None


def sitting_details(file: BenchFile, operator: str, station: str, override: str) -> dict[str, str]:
    with suppress(OSError, KeyError):
        operator = operator or getpass.getuser()
    names = {OPERATOR: operator, STATION: station or f"{platform.node()}, {file.name}"}
    details = {key: check_text(text, f"the {key}") for key, text in names.items()}
    problems = {name: calibration_problem(e, date.today()) for name, e in file.instruments.items()}
    if expired := "; ".join(f"{name}: {text}" for name, text in problems.items() if text):
        if not check_text(override, "the reason"):
            raise InputError(
                f"calibration of {expired}. Calibrate, or give --override-calibration REASON"
            )
        details[OVERRIDE] = f"{override.strip()} ({expired})"
    return details


def inspect_lot(fresh: Terms, request: Request, sitting: Sitting) -> int:
    """Returns the exit code."""
    choice, job = sitting.choice, sitting.job
    with ExitStack() as stack:
        with Breakoff() as breakoff, stop_signals_interrupt(), ExitStack() as powered:
            bench = None
            if choice.simulation is None:
                bench = powered.enter_context(choice.open(job.part))
                fresh = fresh.model_copy(update={"simulated": bench.simulated})
            else:
                VirtualBench(job.part, choice.simulation, choice.file)  # refuses a wrong option
            terms, folder = open_lot(fresh, request)
            local = stack.enter_context(Store.open(folder, create=True))
            connect = partial(open_shared, request.store)
            ledger = stack.enter_context(closing(Ledger(terms, local, connect)))
            _introduce(ledger)
            sitting = replace(sitting, job=replace(job, batch=terms.id))
            breakoff.keep_results()
            if not (ledger.decision and ledger.decision.is_final):
                ledger.note(SITTING, dict(job.details))
                _test_parts(ledger, sitting, bench, folder)
        decision, offline = ledger.conclude(), ledger.offline
    if ledger.attempts:
        write_outputs(folder, report=sitting.report and decision.complete)
    for problem in filter(None, [breakoff.reason, offline and f"{offline}. Results are kept here"]):
        warn(problem)
    for reason in decision.reasons:
        say(f"  {reason}")
    if not decision.is_final:
        say(
            f"To {'retest a part' if decision.complete else 'go on'}, add --resume to this command."
        )
    code, colour = _ENDINGS[decision.disposition]
    word = decision.disposition.upper() if decision.complete else "PAUSED"
    counts = f"{len(decision.counted)} tested, {decision.nonconforming} nonconforming"
    simulated = "; SIMULATED" * terms.simulated
    say(f"{word}  {terms.part} lot {terms.lot}: {counts}{simulated}", f"bold {colour}")
    return 3 if breakoff.reason or (offline and not decision.complete) else code


def _introduce(ledger: Ledger) -> None:
    terms, plan = ledger.terms, ledger.terms.plan
    again = f", submission {terms.submission}" * (terms.submission > 1)
    say(f"{terms.part} lot {terms.lot}{again}: {plan.name}", "bold")
    if terms.severity_reason and plan.severity:
        say(f"Inspection is {plan.severity}: {terms.severity_reason}.")
    say(f"Test {plan.n} of {plan.lot_size} parts. Accept on {plan.ac}; reject on {plan.re}.")
    if ledger.attempts:
        say(f"Going on: {tally(ledger)}.")


def _test_parts(ledger: Ledger, sitting: Sitting, bench: Bench | None, folder: Path) -> None:
    if not sitting.ask:
        _test_virtual_lot(ledger, sitting, folder)
        return
    with Measurer() as measurer:

        def test(serial: str, progress: Callable[[int], None]) -> str:
            job = replace(sitting.job, serial=serial)
            with ExitStack() as stack:
                choice = _virtual_choice(job, sitting, ledger)
                used = bench or stack.enter_context(choice.open(job.part))
                session = measurer.measure(
                    job, used, ledger.local, on_test=lambda _, taken: progress(len(taken))
                )
                used.shut_off()  # confirmed, before the operator is told to reach in
            return session.run.id

        OperatorLoop(ledger, sitting.job, sitting.serials, test).run()


def _virtual_choice(job: Job, sitting: Sitting, ledger: Ledger) -> BenchChoice:
    if (simulation := sitting.choice.simulation) is None:
        return sitting.choice
    part = virtual_part(job, simulation, ledger.terms.lot, sitting.defective)
    tries = sum(attempt.serial == job.serial for attempt in ledger.attempts.values())
    # Reseating clears an injected fault.
    part = replace(part, occasion=str(tries), faults=() if tries else part.faults)
    return replace(sitting.choice, simulation=part)


def _test_virtual_lot(ledger: Ledger, sitting: Sitting, folder: Path) -> None:
    workers, station = worker_count(sitting.jobs), sitting.job.details[STATION]
    busy: deque[tuple[str, Future[str]]] = deque()
    errors = 0
    with worker_pool(workers) as pool:
        [*pool.map(partial(work_out_share, sitting.job, workers), range(workers))]
        while True:
            room = _room(ledger, workers)
            while len(busy) < room and not ledger.is_complete and not ledger.decision:
                serial = next_serial(ledger, sitting.serials, station, [s for s, _ in busy])
                if serial is None:
                    break
                if ledger.claim(serial, station):
                    job = replace(sitting.job, serial=serial)
                    choice = _virtual_choice(job, sitting, ledger)
                    busy.append((serial, pool.submit(_test_virtual_part, job, choice, folder)))
            if not busy:
                return
            run_id = busy.popleft()[1].result()
            ledger.sync()
            say(_one_line(attempt := ledger.attempts[run_id]))
            errors = errors + 1 if attempt.outcome is Outcome.ERROR else 0
            if errors > _RESEATS * workers:
                raise BenchError("reseating does not help: check the bench")


def _room(ledger: Ledger, workers: int) -> int:
    """More than the workers, so that none idles, if even all failing could not end the lot."""
    plan, parts = ledger.terms.plan, ledger.parts
    sure = plan.re - count_failed(parts)
    return min(max(workers, min(sure, 2 * workers)), plan.n - len(parts))


def _one_line(attempt: Attempt) -> str:
    found = "".join(f"; {each.name}: {each.note}" for each in attempt.findings[:1])
    return f"{attempt.serial}: {attempt.outcome.upper()}, bin {attempt.bin}{found}"


def _test_virtual_part(job: Job, choice: BenchChoice, folder: Path) -> str:
    with choice.open(job.part) as bench, Store.open(folder, check=False) as store:
        return own_measurer().measure(job, bench, store).run.id
