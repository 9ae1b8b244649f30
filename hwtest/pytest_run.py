"""A plan started by the user's own pytest command: its options, outputs and exit code."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pytest

from . import registry
from .errors import HwtestError, InputError
from .expectation import ModelExpectation
from .part import Part
from .plan import part_at
from .resume import require_no_batch
from .runner import TEST, Runner
from .session import Job, Session
from .station import choose_bench, output_folder, simulation_from
from .store import Store
from .verdict import overall


class PytestRun:
    def __init__(self, config: pytest.Config) -> None:
        self._config, self._options = config, config.option
        options = config.option
        file = Path(options.hw_bench) if options.hw_bench else None
        simulation = simulation_from(options.hw_seed, options.hw_set)
        try:
            self._choice = choose_bench(options.hw_sim, file, simulation, "--hw-")
        except InputError as error:
            raise pytest.UsageError(str(error)) from None
        self._folder = Path(options.hw_out) if options.hw_out else None
        self._sessions: list[Session] = []
        self._problem = ""

    def register(self) -> None:
        self._config.pluginmanager.register(Runner(self._open_session), "hwtest-runner")
        self._config.pluginmanager.register(self, "hwtest-outputs")

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        parts = {part_at(item.path).name for item in session.items if TEST in item.stash}
        if not self._choice.simulation and len(parts) > 1:
            raise pytest.UsageError("a bench holds one part: name the folder of its plan")

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if not self._sessions or self._folder is None:
            return
        if code := overall(each.verdict for each in self._sessions).exit_code:
            session.exitstatus = code
        try:
            with Store.open(self._folder) as store:
                registry.load("report", "tables")(store, self._folder)
                if results := getattr(self._options, "allure_report_dir", None):
                    registry.load("report", "allure-results")(store, Path(results))
        except HwtestError as error:
            self._problem = str(error)

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        for session in self._sessions:
            simulated = " (SIMULATED)" if session.run.simulated else ""
            terminalreporter.write_line(
                f"{session.run.part}: {session.verdict.upper()}{simulated}, "
                f"{len(session.readings)} readings in {self._folder}"
            )
        if self._problem:
            terminalreporter.write_line(self._problem, red=True)

    @contextmanager
    def _open_session(self, part: Part) -> Iterator[Session]:
        job = Job(part, self._options.hw_serial, stress=self._options.hw_stress)
        self._folder = output_folder(self._folder, part.name)
        with (
            self._choice.open(part) as bench,
            Store.open(self._folder, create=True) as store,
            ModelExpectation(job) as expectation,
        ):
            require_no_batch(store)
            self._sessions.append(Session(job, bench, store, expectation))
            yield self._sessions[-1]
