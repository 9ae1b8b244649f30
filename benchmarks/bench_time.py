"""Bench time of each plan: in full, as an inspection, and with plain stepped sweeps.

python -m benchmarks.bench_time [PART ...]

The stepped plan is the same but for its searches, which walk from their start at their resolution.
"""

import argparse
from unittest import mock

from hwtest.dut import Dut
from hwtest.errors import PartFailure
from hwtest.inspection.profile import profile_rows
from hwtest.methods import search
from hwtest.part import find_part
from hwtest.session import Job
from hwtest.sim.trial import try_part
from hwtest.sim.virtual_bench import Simulation

from .commands import PARTS


def _walk(how: search.Search, responds: search._Trials, start: float, end: float) -> tuple:
    step, level = how.resolution * (1 if end > start else -1), start
    responds(level)
    while level != end:
        before, level = level, search._within(how, level + step)
        if responds(level):
            return before, level
    raise PartFailure("no response")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS)
    for part in map(find_part, parser.parse_args().parts):
        job = Job(part, rows=frozenset(row for row in part.select() if not part.rows[row].stress))
        full = try_part(job, Simulation())
        profile = try_part(Job(part, rows=profile_rows(part), screening=True), Simulation())
        with mock.patch.object(search, "_bracket", _walk), mock.patch.object(Dut, "band") as band:
            band.return_value = None
            stepped = try_part(job, Simulation())
        times = {"full": full, "inspection": profile, "stepped": stepped}
        words = (f"{name} {t.bench_seconds:.1f} s ({t.verdict})" for name, t in times.items())
        print(f"{part.name}: {', '.join(words)}", flush=True)


if __name__ == "__main__":
    main()
