"""results.csv and run.json, the outputs that users script against."""

import csv
import io
import json
import math
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from hwtest.errors import InputError
from hwtest.records import Reading, Run
from hwtest.store import Store

from .files import write_atomically
from .summary import Summary, summarize

COLUMNS = (
    *("part", "serial", "row", "channel", "conditions", "value", "uncertainty", "unit"),
    *("min", "typ", "max", "expected", "verdict", "simulated", "note"),
)
# Where a spreadsheet may start a cell: at the start, and after a semicolon, tab or line break,
# since in many locales it splits there and ignores the quotes.
_FORMULA_START = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=[\s"]*[=+\-@])""")


def write_tables(store: Store, folder: Path) -> None:
    summaries = summarize(store)
    if not summaries:
        raise InputError(f"{store.path} holds no run yet. Measure a part with `hwtest run` first.")
    runs = [_describe(summary) for summary in summaries]
    text = json.dumps(runs[-1] | {"runs": runs}, indent=2) + "\n"
    write_atomically(folder / "run.json", text.encode())

    table = io.StringIO()
    writer = csv.writer(table)
    writer.writerow(COLUMNS)
    for summary in summaries:
        writer.writerows(_line(summary.run, reading) for reading in summary.readings)
    write_atomically(folder / "results.csv", table.getvalue().encode())


def _line(run: Run, reading: Reading) -> list[str]:
    row = reading.row
    return [
        *map(_text, (run.part, run.serial, row.id, reading.channel, reading.conditions)),
        _number(reading.value, _digits(reading)),
        _number(reading.uncertainty, 4),
        row.unit,
        *(_number(printed, 15) for printed in (row.min, row.typ, row.max)),
        _number(reading.expected, 7),
        reading.verdict.value,
        "true" if run.simulated else "false",
        _text(reading.note),
    ]


def _text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running the text as a formula."""
    return _FORMULA_START.sub("'", text)


def _digits(reading: Reading) -> int:
    """Seven, or as many more as keep rounding far below the uncertainty."""
    ratio = abs(reading.value or 0) / (reading.uncertainty or math.inf)
    return min(15, math.ceil(math.log10(ratio)) + 3) if 1e4 < ratio < math.inf else 7


def _number(number: float | None, digits: int) -> str:
    return "" if number is None or not math.isfinite(number) else f"{number:.{digits}g}"


def _describe(summary: Summary) -> dict[str, Any]:
    run = summary.run
    return {
        "id": run.id,
        "part": run.part,
        "serial": run.serial,
        "attempt": summary.attempt,
        "simulated": run.simulated,
        "verdict": summary.verdict.value,
        "exit_code": summary.verdict.exit_code,
        "counts": summary.counts,
        "complete": summary.complete,
        "rows_measured": summary.rows_measured,
        "rows_in_datasheet": run.rows_in_datasheet,
        "started": run.started.isoformat(),
        "finished": run.finished.isoformat() if run.finished else None,
        "bench_seconds": round(run.bench_seconds, 6),
        "stressed": run.stressed,
        "bench": run.bench,
        "instruments": [asdict(instrument) for instrument in run.instruments],
        "fixture": run.fixture,
        "software_version": run.software_version,
        "details": run.details,
    }
