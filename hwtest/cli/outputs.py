"""Writing a folder's outputs from its store, and saying where they are."""

from pathlib import Path

from .. import registry
from ..errors import HwtestError
from ..store import Store
from .terminal import say, warn


def write_outputs(folder: Path, *, report: bool) -> bool:
    """Whether all were written. One that cannot be never changes a run's verdict."""
    with Store.open(folder) as store:
        try:
            registry.load("report", "tables")(store, folder)
            say(f"Results: {folder / 'results.csv'}")
            registry.load("report", "allure-results")(
                store, folder / "allure-results", plots=report
            )
            if report:
                say(f"Report:  {registry.load('report', 'allure-html')(store, folder)}")
        except HwtestError as error:
            warn(str(error))
            return False
    return True
