"""Running hwtest's commands in processes of their own."""

import csv
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

HWTEST = [sys.executable, "-m", "hwtest"]
PARTS = ("MAP3612", "MAP3613", "MAP3622", "MAP3525B", "MAP3242")


def hwtest(
    *arguments: object, timeout: float = 900, typed: str = ""
) -> subprocess.CompletedProcess[str]:
    command = [*HWTEST, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, input=typed)


def read_csv(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@dataclass
class Served:
    bench: Path
    truth: dict[tuple[str, str], float]
    harm: list[str]
    """Once it has stopped: ratings exceeded, and outputs left on."""


@contextmanager
def served(part: str, folder: Path, *arguments: object) -> Iterator[Served]:
    bench, truth = folder / "bench.toml", folder / "truth.csv"
    command = [*HWTEST, "sim", "serve", part, "--write-bench", bench, "--write-truth", truth]
    with subprocess.Popen(
        [*map(str, [*command, *arguments])], stdout=subprocess.PIPE, text=True
    ) as server:
        assert server.stdout is not None
        try:
            if server.stdout.readline() != "ready\n":
                raise RuntimeError("the virtual bench did not start")
            values = {(t["row"], t["channel"]): float(t["value"]) for t in read_csv(truth)}
            yield (result := Served(bench, values, []))
        finally:
            server.terminate()
        result.harm = server.stdout.read().splitlines()
