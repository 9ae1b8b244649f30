"""A part as data: its pins, absolute maximum ratings and datasheet rows."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from . import registry
from .errors import InputError
from .files import Amps, Document, Section, Volts, parse_toml, read_text, unknown, validate
from .row import Row

DATASHEET = "datasheet.toml"


class Pin(Section):
    """Levels are absolute maximum ratings. A pin without them may not be driven."""

    number: int = Field(ge=1)
    min: Volts = 0.0
    max: Volts = 0.0
    max_current: Amps | None = None
    ground: bool = False


class Part(Document):
    name: str
    description: str = ""
    fixture: str
    """The test board's file: beside the datasheet, or among the installed fixtures."""
    supply: str
    max_temperature: float = 150.0
    """The absolute maximum of the junction, in Celsius."""
    pins: dict[str, Pin]
    rows: dict[str, Row]
    folder: Path

    @field_validator("rows", mode="before")
    @classmethod
    def _name_rows(cls, rows: Any) -> Any:
        if not isinstance(rows, dict):
            return rows
        return {
            key: {**row, "id": key} if isinstance(row, dict) else row for key, row in rows.items()
        }

    @model_validator(mode="after")
    def _pins_agree(self) -> Self:
        if self.supply not in self.pins:
            raise ValueError(unknown("supply pin", self.supply, self.pins))
        if len({pin.number for pin in self.pins.values()}) < len(self.pins):
            raise ValueError("two pins have the same number")
        return self

    def row(self, name: str) -> Row:
        if name not in self.rows:
            raise InputError(unknown(f"{self.name} row", name, self.rows))
        return self.rows[name]

    def select(self, patterns: Sequence[str]) -> frozenset[str]:
        """The rows that match any of the shell-style patterns; all rows if there is none."""
        chosen: set[str] = set()
        for pattern in patterns or ["*"]:
            matches = [name for name in self.rows if fnmatchcase(name, pattern.strip().lower())]
            if not matches:
                raise InputError(unknown(f"{self.name} row", pattern, self.rows))
            chosen.update(matches)
        return frozenset(chosen)


@cache
def load_part(folder: Path) -> Part:
    path = folder / DATASHEET
    return validate(Part, {**parse_toml(read_text(path), path), "folder": folder}, path)


def find_part(name: str) -> Part:
    """An installed part by name, or a plan's folder by path."""
    installed = name.strip().casefold() in map(str.casefold, registry.names("part"))
    if not installed and (Path(name) / DATASHEET).is_file():
        return load_part(Path(name).resolve())
    return load_part(registry.folder("part", name))
