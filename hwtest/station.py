"""Opening the bench and the output folder that a command was given."""

import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from .bench import Bench
from .benchfile import load_bench_file
from .errors import InputError
from .part import Part
from .signals import stop_signals_interrupt
from .sim.virtual_bench import Simulation, VirtualBench


@dataclass(frozen=True)
class BenchChoice:
    """Either a bench file or a simulation."""

    file: Path | None
    simulation: Simulation | None

    @contextmanager
    def open(self, part: Part) -> Iterator[Bench]:
        with stop_signals_interrupt(), self._bench(part) as bench:
            yield bench

    def _bench(self, part: Part) -> AbstractContextManager[Bench]:
        if self.file is None:
            return VirtualBench(part, self.simulation or Simulation()).connected()
        file = load_bench_file(self.file)
        if file.virtual and file.virtual.part not in ("", part.name):
            raise InputError(
                f"{self.file} leads to a virtual {file.virtual.part} board: "
                f"run `hwtest sim serve {part.name}` instead"
            )
        return Bench(file)


def simulation_from(
    seed: int | None,
    settings: Sequence[str] = (),
    options: Sequence[str] = (),
    defects: Sequence[str] = (),
) -> Simulation:
    answers = {
        name.strip(): answer.strip() for name, _, answer in (o.partition("=") for o in options)
    }
    return Simulation(seed, tuple(settings), answers, tuple(defects))


def choose_bench(
    sim: bool, file: Path | None, simulation: Simulation, flag: str = "--"
) -> BenchChoice:
    """`flag` is how the command's options start."""
    if sim == (file is not None):
        raise InputError(
            f"give either {flag}sim, for the virtual bench, or {flag}bench FILE"
            + (", not both" if sim else "")
        )
    if not sim and simulation != Simulation():
        raise InputError(
            f"options that shape a virtual part need {flag}sim; for a served bench, give them to "
            "`hwtest sim serve`"
        )
    return BenchChoice(file, simulation if sim else None)


def output_folder(given: Path | None, name: str) -> Path:
    safe = re.sub(r"[^\w-]+", "_", name)
    return given or Path("hwtest-results", f"{safe}-{datetime.now():%Y%m%d-%H%M%S}")
