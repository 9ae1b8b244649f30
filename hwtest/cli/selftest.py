"""`hwtest selftest`."""

import json
import os
import sys
from dataclasses import asdict
from typing import Annotated

import typer

from .options import Json, PartName, RowPatterns


def selftest(
    part_name: PartName,
    as_json: Json = False,
    row: RowPatterns = None,
    good: Annotated[int, typer.Option(metavar="N", min=0, help="Good parts to try.")] = 10,
    sample: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="Try only this many of the defects.")
    ] = None,
    seed: Annotated[
        int, typer.Option(metavar="N", min=0, help="Draws the sample and the good parts.")
    ] = 0,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=60, help="Processes; one for each core.")
    ] = None,
) -> None:
    """Check that a plan catches defects of a virtual part, and passes good ones."""
    from ..part import find_part
    from ..session import Job
    from ..sim.selftest import self_test

    def progress(done: int, total: int) -> None:
        if sys.stderr.isatty():
            print(f"\r{done} of {total} parts", end="\n" * (done == total), file=sys.stderr)

    part = find_part(part_name)
    coverage = self_test(
        Job(part, rows=part.select(row or []), stress=True),
        good_parts=good,
        sample=sample,
        seed=seed,
        workers=jobs or min(os.cpu_count() or 1, 60),
        progress=progress,
    )
    if as_json:
        print(json.dumps({"part": part.name, **asdict(coverage), "simulated": True}, indent=2))
    else:
        for problem in coverage.problems:
            print(problem)
        print(
            f"{part.name}: caught {coverage.caught} of {coverage.defects} defects; rejected "
            f"{coverage.false_rejects} of {coverage.good_parts} good parts; SIMULATED"
        )
    raise typer.Exit(1 if coverage.problems else 0)
