"""The one place that reaches under pyvisa-py, for what VISA does not offer there.

Every attribute is looked up with a fallback: with another back end these do nothing.
"""

import select
import socket
from typing import Any


class Port:
    def __init__(self, resource: Any) -> None:
        self._session = getattr(resource.visalib, "sessions", {}).get(resource.session)
        self._interface: Any = getattr(self._session, "interface", None)
        # pyserial's socket:// ports and the VXI-11 client each wrap a socket.
        wrapped = (getattr(self._interface, name, None) for name in ("_socket", "sock"))
        found = (s for s in (self._interface, *wrapped) if isinstance(s, socket.socket))
        self.socket = next(found, None)

    def send_without_delay(self) -> None:
        """With Nagle's algorithm on, a query that follows a write stalls for 40 ms."""
        if self.socket:
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def take_unread(self) -> bytes:
        """What has already arrived on a byte stream. Never waits."""
        unread = b""
        if buffered := getattr(self._session, "_pending_buffer", None):
            unread = bytes(buffered)
            buffered.clear()
        if self.socket and select.select([self.socket], [], [], 0)[0]:
            if not (arrived := self.socket.recv(1 << 20)):
                raise ConnectionResetError("closed by the instrument")
            unread += arrived
        return unread

    def hang_up(self) -> None:
        """Close a socket:// serial port without the 0.3 s sleep that pyserial adds."""
        if self.socket and getattr(self._interface, "is_open", False):
            self._interface.is_open = False
            self.socket.close()
