import io
import json
from pathlib import Path

import pytest

QUICK = ("--row=toff_52k", "--row=iq")


@pytest.fixture
def inspect(cli):
    """Inspects a virtual lot of five on two quick rows, into a folder of the lot's name."""

    def run(*flags, lot="L1", out=None, plan=("--lot-size=5", "--all"), rows=QUICK):
        out = Path(out or lot)
        usual = ["--sim", "--no-report", "--jobs=1", f"--lot={lot}", f"--out={out}", *plan, *rows]
        result = cli("inspect", "MAP3612", *usual, *flags)
        result.folder = out
        if (out / "lot.json").exists():
            result.lot = json.loads((out / "lot.json").read_text("utf-8"))
        return result

    return run


@pytest.fixture
def types(monkeypatch):
    """`types("A", "")`: what the operator will enter."""
    return lambda *lines: monkeypatch.setattr("sys.stdin", io.StringIO("\n".join([*lines, ""])))
