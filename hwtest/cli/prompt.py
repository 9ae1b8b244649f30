"""Asking whoever stands at the bench."""

import sys
from contextlib import suppress

from .terminal import say

PAUSE = ":pause"
_LETTERS = {
    "P": ("####.", "#...#", "####.", "#....", "#...."),
    "A": (".###.", "#...#", "#####", "#...#", "#...#"),
    "S": (".####", "#....", ".###.", "....#", "####."),
    "F": ("#####", "#....", "####.", "#....", "#...."),
    "I": ("###", ".#.", ".#.", ".#.", "###"),
    "L": ("#....", "#....", "#....", "#....", "#####"),
    "H": ("#...#", "#...#", "#####", "#...#", "#...#"),
    "O": (".###.", "#...#", "#...#", "#...#", ".###."),
    "D": ("####.", "#...#", "#...#", "#...#", "####."),
}


def banner(word: str, colour: str) -> None:
    """Large enough to read from the other side of the bench."""
    for line in zip(*(_LETTERS[letter] for letter in word), strict=True):
        say("  " + ".".join(line).replace("#", "##").replace(".", "  "), f"bold {colour}")


def ask(question: str) -> str | None:
    """None at the end of the input."""
    _drop_typed_ahead()
    print(question, end=" ", flush=True)
    try:
        line = sys.stdin.readline()
    except (OSError, ValueError):
        line = ""
    if not sys.stdin.isatty() or not line:
        print()
    return line.strip().lstrip("\ufeff") if line else None


def _drop_typed_ahead() -> None:
    """A key pressed during a test must not power the socket while a hand is in it."""
    if not sys.stdin.isatty():
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
