"""Self-contained HTML documents, from the templates beside this file."""

from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined


@cache
def _templates() -> Environment:
    loader = FileSystemLoader(Path(__file__).parent / "templates")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)


def render(template: str, *, simulated: bool = False, **values: object) -> str:
    return _templates().get_template(f"{template}.html").render(simulated=simulated, **values)
