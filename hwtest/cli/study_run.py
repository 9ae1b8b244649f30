"""One sitting at a characterization or a gauge study, from the estimate to the verdict."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor, wait
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from ..bench import Bench
from ..characterization.schedule import Step, plan_steps, seconds_for_a_part
from ..characterization.study import (
    APPRAISER,
    TRIAL,
    Study,
    enter,
    require_place,
    standing_readings,
)
from ..characterization.sweep import steps_left, sweep_part
from ..errors import BenchError, InputError
from ..measure import Measurer, own_measurer
from ..part import TEMPERATURE
from ..serials import check_text, identity
from ..session import Job
from ..signals import stop_signals_interrupt
from ..sim.virtual_bench import VirtualBench
from ..station import BenchChoice
from ..store import Store
from ..units import counted
from ..verdict import Verdict, overall
from ..workers import worker_count, worker_pool
from .outputs import write_outputs
from .prompt import PAUSE, ask
from .terminal import STYLES, Breakoff, Progress, say, warn


@dataclass(frozen=True)
class Sitting:
    study: Study
    visits: Sequence[Job]
    """Each time that a part goes into the socket. Without a serial, the operator names it."""
    choice: BenchChoice
    folder: Path
    resume: bool
    report: bool
    ask: bool
    jobs: int | None
    dry_run: bool = False


def run_study(sitting: Sitting) -> int:
    """Returns the exit code."""
    study, choice, job = sitting.study, sitting.choice, sitting.visits[0]
    require_place(sitting.folder, study, resume=sitting.resume)
    if choice.simulation is not None:
        VirtualBench(job.part, choice.simulation, choice.file)  # refuses a wrong option
    with Breakoff() as breakoff, stop_signals_interrupt(), ExitStack() as stack:
        pool = stack.enter_context(worker_pool(worker_count(sitting.jobs)))
        say("Rehearsing on the model, with nothing powered.")
        steps = plan_steps(job, study.sweep, choice.file, pool.map)
        _introduce(sitting, steps)
        if sitting.dry_run:
            return 0
        bench = None if choice.simulation else stack.enter_context(choice.open(job.part))
        store = stack.enter_context(Store.open(sitting.folder, create=True))
        enter(store, study)
        breakoff.keep_results()
        if bench or sitting.ask:
            _by_hand(sitting, steps, bench, store)
        else:
            _in_parallel(sitting, steps, pool, store)
    if breakoff.reason and TEMPERATURE in study.sweep:
        warn("the part may still be hot or cold: wait until the air has brought it back")
    return _conclude(sitting, steps, breakoff.reason)


def _introduce(sitting: Sitting, steps: Sequence[Step]) -> None:
    study, each = sitting.study, seconds_for_a_part(steps)
    sizes = {"row": len(study.rows), "part": study.parts, "point": len(steps)}
    say(f"{study.part}: {', '.join(counted(n, thing) for thing, n in sizes.items())}", "bold")
    for name in study.sweep:
        home = study.home
        moved = {row for step in steps if step.point[name] != home[name] for row in step.rows}
        if moved and (fixed := [row for row in study.rows if row not in moved]):
            say(f"Not swept over {name}, as they set their own or need none: {', '.join(fixed)}")
    if each is None:
        say("The part has no model, so there is no estimate of bench time.")
    else:
        total = _duration(each * len(sitting.visits))
        say(f"Estimated bench time: {total}, or {_duration(each)} each time a part is inserted.")


def _duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if minutes < 2:
        return f"{seconds:.0f} s"
    return f"{minutes // 60} h " * (minutes >= 60) + f"{minutes % 60} min"


def _named(visits: Iterable[Job], store: Store) -> list[Job]:
    """Parts that were begun keep their serials."""
    visits = [*visits]
    begun = iter(dict.fromkeys(run.serial for run in store.runs(visits[0].batch)))
    return [job if job.serial else replace(job, serial=next(begun, "")) for job in visits]


def _by_hand(sitting: Sitting, steps: Sequence[Step], bench: Bench | None, store: Store) -> None:
    with Measurer() as measurer:
        for number in range(len(sitting.visits)):
            visits = _named(sitting.visits, store)
            job, problem = visits[number], ""
            while not job.serial or steps_left(job, steps, store):
                if len(visits) == 1 and not problem:  # it is in the socket, as for `run`
                    job = replace(job, serial=job.serial or "1")
                elif (inserted := _insert(job, visits, number, problem)) is None:
                    return
                else:
                    job = inserted
                say(f"Measuring {job.serial}. Hands off the socket.", "bold")
                with ExitStack() as stack:
                    used = bench or stack.enter_context(_own_choice(sitting, job).open(job.part))
                    report = _reporter(job, steps)
                    if not (problem := sweep_part(job, steps, used, store, measurer, report)):
                        break


def _reporter(job: Job, steps: Sequence[Step]) -> Callable[[Step], None]:
    return lambda step: say(
        f"[{steps.index(step) + 1}/{len(steps)}] {job.serial} {job.part.describe_point(step.point)}"
    )


def _insert(job: Job, visits: Sequence[Job], number: int, problem: str) -> Job | None:
    """None to pause."""
    taken = {identity(visit.serial) for visit in visits}
    offer = job.serial or next(str(n) for n in count(1) if str(n) not in taken)
    todo = f"Insert {offer} and press Enter"
    if problem:
        warn(problem)
        todo = f"Reseat {offer} and press Enter"
    elif not job.serial:
        todo = f"Insert the next part, then scan its serial or press Enter for {offer}"
    if APPRAISER in job.details:
        todo = f"{job.details[APPRAISER]}, trial {job.details[TRIAL]}: {todo}"
    state = f"[{number + 1} of {len(visits)}] The socket is off and at room temperature."
    while (line := ask(f"\n{state} {todo}, or {PAUSE}:")) is not None and line.lower() != PAUSE:
        try:
            serial = check_text(line, "a serial") or offer
        except InputError as error:
            warn(str(error))
            continue
        if job.serial and identity(serial) != identity(job.serial):
            warn(f"{serial} is the wrong part: {job.serial} is next")
        elif not job.serial and identity(serial) in taken:
            warn(f"duplicate: {serial} has been measured")
        else:
            return replace(job, serial=job.serial or serial)
    return None


def _own_choice(sitting: Sitting, job: Job) -> BenchChoice:
    """The virtual bench with this part in it."""
    assert sitting.choice.simulation is not None
    occasion = " ".join(job.details.values())
    part = replace(sitting.choice.simulation, unit=job.serial, occasion=occasion)
    return replace(sitting.choice, simulation=part)


def _in_parallel(sitting: Sitting, steps: Sequence[Step], pool: Executor, store: Store) -> None:
    visits = [replace(job, serial=job.serial or str(n)) for n, job in enumerate(sitting.visits, 1)]
    busy = {
        pool.submit(_sweep_virtual_part, job, steps, _own_choice(sitting, job), sitting.folder)
        for job in visits
        if steps_left(job, steps, store)
    }
    with Progress() as progress:
        while busy:
            ended, busy = wait(busy, timeout=1.0)
            for problem in filter(None, (each.result() for each in ended)):
                raise BenchError(problem)
            finished = sum(store.progress(sitting.study.kind).values())
            progress.reach(finished, len(visits) * len(steps), "points measured")


def _sweep_virtual_part(job: Job, steps: Sequence[Step], choice: BenchChoice, folder: Path) -> str:
    with choice.open(job.part) as bench, Store.open(folder, check=False) as store:
        return sweep_part(job, steps, bench, store, own_measurer())


def _conclude(sitting: Sitting, steps: Sequence[Step], broken_off: str) -> int:
    study, folder = sitting.study, sitting.folder
    with Store.open(folder) as store:
        taken, visits = [*standing_readings(store, study.kind)], _named(sitting.visits, store)
        whole = sum(bool(job.serial) and not steps_left(job, steps, store) for job in visits)
    if taken:
        write_outputs(folder, report=sitting.report and not broken_off)
    odd = Counter((t.reading.verdict, t.reading.row.id) for t in taken)
    for kind in (kind for kind in Verdict if kind is not Verdict.PASS):
        if rows := [f"{row} ({n})" for (verdict, row), n in odd.items() if verdict is kind]:
            say(f"{kind}: {', '.join(rows)}", STYLES[kind])
    if broken_off:
        warn(broken_off)
    if unfinished := whole < len(visits):
        say(f"To measure what is missing, run the same command with --resume --out {folder}")
    verdict = overall([*(verdict for verdict, _ in odd), *[Verdict.ERROR] * unfinished])
    parts = counted(len({t.run.serial for t in taken}), "part")
    words = [f"{counted(len(taken), 'reading')} of {parts}"]
    words += ["SIMULATED"] * any(t.run.simulated for t in taken)
    word = "INCOMPLETE" if verdict in (Verdict.SKIPPED, Verdict.ERROR) else verdict.upper()
    say(f"{word}  {study.part}: {'; '.join(words)}", f"bold {STYLES[verdict]}")
    return verdict.exit_code
