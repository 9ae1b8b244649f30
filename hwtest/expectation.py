"""What the nominal model reads by the same method, free of noise.

A second process runs the plan on an ideal virtual bench, a little ahead of the real run, and
leaves each test's results in a cache.
"""

import hashlib
import inspect
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

from platformdirs import user_cache_path
from pydantic import TypeAdapter

from . import registry
from .execute import run_plan
from .fixture import fixture_of
from .part import Part, load_part
from .plan import PlanTest, Slot
from .recorder import Expected
from .records import Reading
from .session import Job, Session

_CACHES_KEPT = 40


@dataclass(frozen=True)
class _Result:
    test: str
    readings: list[tuple[Slot, Expected]]


_RESULT = TypeAdapter(_Result)


class ModelExpectation:
    """A part without a model has none, and is compared with its typical values instead."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._known: dict[str, dict[Slot, Expected]] = {}
        self._worker: subprocess.Popen[bytes] | None = None
        self._folder = _cache_folder(job) if job.part.name in registry.names("model") else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def prepare(self, tests: Sequence[PlanTest]) -> None:
        if self._folder is None:
            return
        missing = [test.name for test in tests if not self._load(test.name)]
        if missing:
            self._stop()
            order = [str(self._job.part.folder), dict(self._job.conditions), missing]
            self._worker = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
            assert self._worker.stdin is not None
            with self._worker.stdin as pipe:
                pipe.write(json.dumps(order).encode())

    def of(self, test: PlanTest) -> Mapping[Slot, Expected]:
        while test.name not in self._known and self._worker and self._worker.stdout:
            if not (line := self._worker.stdout.readline()):
                break
            with suppress(ValueError, OSError):  # a plan may print; the cache may be read-only
                self._save(self._learn(line), line)
        return self._known.get(test.name, {})

    def _learn(self, text: bytes) -> str:
        result = _RESULT.validate_json(text)
        self._known[result.test] = dict(result.readings)
        return result.test

    def _load(self, test: str) -> bool:
        if test not in self._known:
            with suppress(ValueError, OSError):
                self._learn(self._path(test).read_bytes())
        return test in self._known

    def _save(self, test: str, text: bytes) -> None:
        path = self._path(test)
        if not path.parent.is_dir():
            path.parent.mkdir(parents=True, exist_ok=True)
            by_age = sorted(path.parent.parent.iterdir(), key=lambda old: old.stat().st_mtime)
            for old in by_age[:-_CACHES_KEPT]:
                shutil.rmtree(old, ignore_errors=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_bytes(text)
        draft.replace(path)

    def _path(self, test: str) -> Path:
        assert self._folder is not None
        return self._folder / f"{hashlib.sha256(test.encode()).hexdigest()[:24]}.json"

    def _stop(self) -> None:
        if self._worker is not None:
            with self._worker as worker:
                worker.kill()
            self._worker = None


def _cache_folder(job: Job) -> Path:
    root = Path(os.environ.get("HWTEST_CACHE") or user_cache_path("hwtest"))
    key = json.dumps([_source_digest(job.part.folder), sorted(job.conditions.items())])
    return root / "expectations" / hashlib.sha256(key.encode()).hexdigest()[:24]


@cache
def _source_digest(plan: Path) -> str:
    """Of everything that the expectation depends on."""
    part = load_part(plan)
    driver = registry.load("driver", registry.names("driver")[0])
    folders = [Path(__file__).parent, Path(inspect.getfile(driver)).parent, plan]
    files = [path for folder in [*folders, plan.parent / "common"] for path in folder.rglob("*.py")]
    files += [*plan.glob("*.toml"), Path(inspect.getfile(registry.load("model", part.name)))]
    digest = hashlib.sha256(fixture_of(part).text.encode())
    for path in sorted(set(files)):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _simulate(part: Part, conditions: dict[str, float], tests: list[str]) -> None:
    from .sim.virtual_bench import Simulation, VirtualBench

    def send(test: PlanTest, readings: Sequence[Reading]) -> None:
        usable = (r for r in readings if r.value is not None)
        found = [((r.row.id, r.channel), Expected(r.value, r.plots)) for r in usable]
        sys.stdout.buffer.write(b"\n" + _RESULT.dump_json(_Result(test.name, found)) + b"\n")
        sys.stdout.buffer.flush()

    with VirtualBench(part, Simulation(ideal=True)).connected() as bench:
        job = Job(part, stress=True, conditions=conditions)
        run_plan(Session(job, bench, on_test=send), tests=tests)


if __name__ == "__main__":
    _folder, _conditions, _tests = json.load(sys.stdin)
    _simulate(load_part(Path(_folder)), _conditions, _tests)
