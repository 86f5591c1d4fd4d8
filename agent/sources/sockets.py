"""Sockets that never block for longer than a source's patience."""

import errno
import os
import select
import socket
from collections.abc import Generator
from typing import Any

from .base import PATIENCE_S, SourceError


def connect(sock: socket.socket, address: Any) -> Generator[None, None, None]:
    sock.setblocking(False)
    code = sock.connect_ex(address)
    if code in (errno.EINPROGRESS, errno.EWOULDBLOCK):
        while not any(select.select([], [sock], [sock], PATIENCE_S)):
            yield None
        code = sock.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
    if code:
        raise OSError(code, os.strerror(code))
    sock.settimeout(PATIENCE_S)


def receive(sock: socket.socket) -> bytes:
    try:
        if data := sock.recv(1 << 14):
            return data
    except TimeoutError:
        return b""
    raise SourceError("the other end closed the link. Is another program using the headset?")


def listen(host: str, port: int) -> socket.socket:
    sock = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
    try:
        sock.bind((host, port))
    except OSError as error:
        sock.close()
        raise SourceError(
            f"cannot listen on {host}:{port} ({error.strerror}). Use a free port, and an address "
            "of this machine."
        ) from None
    sock.setblocking(False)
    return sock


def datagrams(sock: socket.socket) -> Generator[bytes, None, None]:
    """Those that are waiting, up to a limit, or the first to come."""
    select.select([sock], [], [], PATIENCE_S)
    for _ in range(256):
        try:
            yield sock.recv(1 << 16)
        except BlockingIOError:
            return
