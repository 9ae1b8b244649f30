"""Finding the level at which a part changes its behaviour."""

from collections.abc import Callable
from dataclasses import dataclass

from ..dut import Dut
from ..errors import BenchError, PartFailure
from ..estimate import Estimate, Plot, Series
from ..units import format_si


@dataclass(frozen=True)
class Search:
    """What is varied, and between which ends. The response is expected towards `end`."""

    label: str
    unit: str
    start: float
    end: float
    resolution: float
    response: str
    """What the part does beyond the threshold, such as "GATE1 switches"."""


def find_threshold(
    dut: Dut,
    search: Search,
    apply: Callable[[float], Estimate],
    responds: Callable[[], bool],
    reset: Callable[[], object] | None = None,
) -> Estimate:
    """Bisect for the threshold. `apply` sets a level and returns it with its accuracy.

    `reset` undoes a response, so that every level is approached from the same side and neither
    hysteresis nor a latch can mislead. The two levels that close the search are tried again.
    """
    levels: list[float] = []
    outcomes: list[bool] = []
    applied: dict[float, Estimate] = {}

    def trial(level: float) -> bool:
        if reset is not None and (not outcomes or outcomes[-1]):
            reset()
        applied[level] = apply(level)
        levels.append(level)
        outcomes.append(responds())
        answer = "yes" if outcomes[-1] else "no"
        dut.step(f"{search.label} = {format_si(level, search.unit)}: {search.response}? {answer}")
        return outcomes[-1]

    quiet, active = search.start, search.end
    while abs(active - quiet) > search.resolution:
        middle = float(f"{(quiet + active) / 2:.6g}")
        quiet, active = (quiet, middle) if trial(middle) else (middle, active)
    for level, wanted in ((quiet, False), (active, True)):
        if trial(level) == wanted:
            continue
        shown = f"{search.label} = {format_si(level, search.unit)}"
        if level == search.start:
            raise PartFailure(f"{search.response} already at {shown}, where the search starts")
        if level == search.end:
            raise PartFailure(f"up to {shown}, where the search ends, never: {search.response}")
        return _unsteady(search, applied, levels, outcomes, trial)
    return _result(search, applied, levels, outcomes, quiet, active)


def _unsteady(
    search: Search,
    applied: dict[float, Estimate],
    levels: list[float],
    outcomes: list[bool],
    trial: Callable[[float], bool],
) -> Estimate:
    """A level gave both answers, as noise will at the threshold itself. Bracket it anew."""
    step = search.resolution if search.end > search.start else -search.resolution
    lowest, highest = sorted((search.start, search.end))
    quiet, active = (min(max(levels[-1] + k * step, lowest), highest) for k in (-1, 1))
    if trial(quiet) or not trial(active):
        around = format_si(quiet + step, search.unit)
        raise BenchError(f"the response to {search.label} does not repeat around {around}")
    return _result(search, applied, levels, outcomes, quiet, active)


def _result(
    search: Search,
    applied: dict[float, Estimate],
    levels: list[float],
    outcomes: list[bool],
    quiet: float,
    active: float,
) -> Estimate:
    below, above = applied[quiet], applied[active]
    value = (below.value + above.value) / 2
    tried = Series("tried", tuple(applied[x].value for x in levels), tuple(map(float, outcomes)))
    title = f"{search.label} at which {search.response}"
    plot = Plot("search", title, search.label, search.unit, search.response, "", (tried,), (value,))
    level = Estimate(value, max(below.uncertainty, above.uncertainty), (plot,))
    return level.widened((above.value - below.value) / 2)


def find_hysteresis(
    dut: Dut,
    signal: str,
    span: tuple[float, float],
    resolution: float,
    is_active: Callable[[], bool],
    states: tuple[str, str],
    dwell: float = 0.0,
) -> tuple[Estimate, Estimate]:
    """The voltage at which `is_active` becomes true on the way up, and false on the way down.

    `states` words those two responses, and `dwell` is the time the part needs to show one.
    """

    def apply(volts: float) -> Estimate:
        level = dut.set(signal, volts)
        dut.wait(dwell)
        return level

    low, high = span
    up = Search(f"{signal} rising", "V", low, high, resolution, states[0])
    down = Search(f"{signal} falling", "V", high, low, resolution, states[1])
    rising = find_threshold(dut, up, apply, is_active, lambda: apply(low))
    falling = find_threshold(dut, down, apply, lambda: not is_active(), lambda: apply(high))
    return rising, falling


def check_range(
    dut: Dut,
    label: str,
    unit: str,
    span: tuple[float, float],
    apply: Callable[[float], Estimate],
    works: Callable[[], bool],
) -> tuple[Estimate, bool]:
    """Whether the part works at both ends of `span`: the top end if so, or else where it stops."""
    low, high = span
    middle = (low + high) / 2
    levels = []
    for end in span:
        levels.append(apply(end))
        fine = works()
        dut.step(f"{label} = {format_si(end, unit)}: the part works? {'yes' if fine else 'no'}")
        if not fine:
            search = Search(label, unit, middle, end, (high - low) / 200, "the part stops working")
            return find_threshold(dut, search, apply, lambda: not works()), False
    tried = Series("works", tuple(level.value for level in levels), (1.0, 1.0))
    plot = Plot(
        "search",
        f"Function at the ends of the {label} range",
        label,
        unit,
        "the part works",
        "",
        (tried,),
    )
    return levels[-1].showing(plot), True
