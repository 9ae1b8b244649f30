"""`hwtest run`."""

from typing import Annotated

import typer

from .options import (
    BenchPath,
    Defects,
    ModelOptions,
    NoReport,
    Out,
    PartName,
    RowPatterns,
    Seed,
    Settings,
    Sim,
)


def run(
    part_name: PartName,
    sim: Sim = False,
    bench: BenchPath = None,
    serial: Annotated[str, typer.Option(metavar="S", help="The part's serial number.")] = "",
    row: RowPatterns = None,
    stress: Annotated[
        bool, typer.Option("--stress", help="Also run rows that take the part to a rating.")
    ] = False,
    out: Out = None,
    no_report: NoReport = False,
    seed: Seed = None,
    settings: Settings = None,
    assume: ModelOptions = None,
    defect: Defects = None,
) -> None:
    """Measure one part and judge every row."""
    from ..execute import run_plan
    from ..expectation import ModelExpectation
    from ..part import find_part
    from ..session import Job, Session
    from ..station import choose_bench, output_folder, simulation_from
    from ..store import Store
    from .outputs import write_outputs
    from .terminal import Breakoff, Progress, show_readings, show_verdict

    part = find_part(part_name)
    job = Job(part, serial, part.select(row or []), stress)
    choice = choose_bench(
        sim, bench, simulation_from(seed, settings or (), assume or (), defect or ())
    )
    folder, session = output_folder(out, part.name), None
    with (
        Breakoff() as breakoff,
        choice.open(part) as opened,
        Store.open(folder, create=True) as store,
        ModelExpectation(job) as expectation,
        Progress() as progress,
    ):
        session = Session(job, opened, store, expectation, progress.advance)
        progress.follow(session)
        breakoff.keep_results()
        run_plan(session)
    assert session is not None
    show_readings(session.readings)
    write_outputs(folder, report=not no_report)
    raise typer.Exit(show_verdict(session, breakoff.reason))
