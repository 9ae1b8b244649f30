"""Choosing a port, and so an instrument, for each signal that a test uses."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from .errors import InputError, NotEquipped
from .fixture import Fixture, port_role


@dataclass(frozen=True)
class Need:
    signal: str
    roles: tuple[str, ...]
    """Any one of these will do; the first is preferred."""


def route(fixture: Fixture, cabled: Collection[str], needs: Sequence[Need]) -> list[str]:
    """A different cabled port for each need."""
    on_board = [_ports_for(fixture, need) for need in needs]
    if _match(on_board) is None:
        raise InputError(f"{fixture.name} cannot route {_list(needs)} at once")
    usable = [[port for port in ports if port in cabled] for ports in on_board]
    if (chosen := _match(usable)) is not None:
        return chosen
    unmet = [need for need, ports in zip(needs, usable, strict=True) if not ports]
    raise NotEquipped(
        f"this bench has no {_list(unmet)}"
        if unmet
        else f"this bench cannot give {_list(needs)} at once"
    )


def _ports_for(fixture: Fixture, need: Need) -> list[str]:
    return [
        name
        for role in need.roles
        for name, port in fixture.ports.items()
        if port_role(name) == role and need.signal in port.routes
    ]


def _match(candidates: Sequence[Sequence[str]], taken: tuple[str, ...] = ()) -> list[str] | None:
    if len(taken) == len(candidates):
        return list(taken)
    for port in candidates[len(taken)]:
        if port not in taken and (found := _match(candidates, (*taken, port))) is not None:
            return found
    return None


def _list(needs: Sequence[Need]) -> str:
    return ", ".join(f"{' or '.join(need.roles)} on {need.signal}" for need in needs)
