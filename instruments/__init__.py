"""Instrument drivers. The names here are the public API for a lab's own."""

from .ranges import Range
from .scpi import Output, ScpiDriver

__all__ = ["Output", "Range", "ScpiDriver"]
