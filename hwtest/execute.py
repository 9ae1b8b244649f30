"""Running a plan under pytest from inside hwtest's own commands."""

import os
from collections.abc import Collection, Sequence
from contextlib import nullcontext
from pathlib import Path
from unittest import mock

import pytest

from .errors import InputError
from .plan import MARKER, PlanTest
from .runner import Runner
from .session import Session

_UNUSED = (
    "terminal",
    "cacheprovider",
    "stepwise",
    "faulthandler",
    "logging",
    "unraisableexception",
)


class _Quiet:
    """Stands in for pytest's terminal, and notes a plan that cannot be imported."""

    def __init__(self) -> None:
        self.problem = ""

    def pytest_configure(self, config: pytest.Config) -> None:
        config.option.tbstyle = "no"  # nobody reads pytest's tracebacks here, and they are slow
        config.addinivalue_line("markers", f"{MARKER}: the rows that a test records")

    def pytest_exception_interact(self, node: object, call: pytest.CallInfo[None]) -> None:
        if isinstance(node, pytest.Collector) and call.excinfo and not self.problem:
            cause = call.excinfo.value.__cause__ or call.excinfo.value
            self.problem = f"cannot load {node.path}: {type(cause).__name__}: {cause}"

    def pytest_internalerror(self, excrepr: object) -> bool:
        self.problem = str(excrepr)
        return True


def run_plan(
    session: Session,
    *,
    tests: Collection[str] | None = None,
    order: Sequence[str] = (),
) -> None:
    """Run the session's plan under pytest, apart from any settings and plugins of the user."""

    def selects(test: PlanTest) -> bool:
        if test.shortcut and not session.job.screening:
            return False
        return bool(session.wanted(test)) and (tests is None or test.name in tests)

    runner, quiet = Runner(lambda _: nullcontext(session), selects, order), _Quiet()
    code = _pytest(session.job.part.folder, [runner, quiet])
    if runner.problem:
        raise runner.problem
    if quiet.problem:
        raise InputError(quiet.problem)
    if code == pytest.ExitCode.INTERRUPTED:
        raise KeyboardInterrupt
    if code == pytest.ExitCode.USAGE_ERROR:
        raise InputError(f"pytest cannot load the plan in {session.job.part.folder}")
    if not session.planned and not session.run.finished:
        session.begin([])
        session.finish()


def _pytest(folder: Path, plugins: list[object]) -> int:
    arguments = [str(folder), "-c", os.devnull, f"--rootdir={folder}", f"--confcutdir={folder}"]
    arguments += ["--capture=no", "--assert=plain", *(f"-pno:{name}" for name in _UNUSED)]
    alone = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTEST_ADDOPTS": "", "PYTEST_PLUGINS": ""}
    with mock.patch.dict(os.environ, alone):
        return pytest.main(arguments, plugins)
