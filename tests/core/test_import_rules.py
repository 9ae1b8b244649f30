"""What keeps the plans and drivers from looking behind the wire."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PLUGGED_IN = ("instruments", "testplans", "fixtures", "reports")


def imports(path):
    """Absolute names, as installed."""
    parts = path.relative_to(ROOT).parent.parts
    package = parts if parts[0] == "hwtest" else ("hwtest", *parts)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            for alias in node.names:
                yield ".".join(filter(None, [*base, node.module, alias.name]))


def offences(pattern, forbidden, allowed=()):
    files = list(ROOT.glob(pattern))
    assert files
    return [
        f"{path.relative_to(ROOT)}: {name}"
        for path in files
        for name in imports(path)
        if f"{name}.".startswith(tuple(f"{f}." for f in forbidden)) and not name.startswith(allowed)
    ]


@pytest.mark.parametrize(
    ("pattern", "forbidden", "allowed"),
    [
        ("testplans/**/*.py", ("hwtest.sim", "hwtest.models", "hwtest.instruments", "pyvisa"), ()),
        ("instruments/*.py", ("hwtest.sim", "hwtest.models", "hwtest.instruments.emulators"), ()),
        (
            "instruments/emulators/*.py",
            ("hwtest.instruments", "hwtest.models", "hwtest.part", "hwtest.row"),
            ("hwtest.instruments.emulators",),
        ),
        ("hwtest/models/*.py", ("hwtest.part", "hwtest.row", "hwtest.dut", "hwtest.methods"), ()),
        ("hwtest/methods/*.py", ("hwtest.sim", "hwtest.models"), ()),
        ("hwtest/**/*.py", tuple(f"hwtest.{folder}" for folder in PLUGGED_IN), ()),
    ],
)
def test_layers_keep_apart(pattern, forbidden, allowed):
    assert offences(pattern, forbidden, allowed) == []


def test_the_rules_see_relative_imports():
    assert offences("hwtest/models/*.py", ("hwtest.sim",))


def test_nothing_searches_the_network_for_instruments():
    sources = [path for folder in ("hwtest", *PLUGGED_IN) for path in (ROOT / folder).rglob("*.py")]
    assert [p.name for p in sources if "list_resources(" in p.read_text(encoding="utf-8")] == []
