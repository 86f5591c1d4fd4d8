"""A loopback proxy that can swallow traffic without closing."""

import select
import socket
import threading
from contextlib import suppress

from agent.sources.base import LOOPBACK


class Proxy(threading.Thread):
    def __init__(self, to_port: int) -> None:
        super().__init__()
        self._listener, self._to_port = socket.create_server((LOOPBACK, 0)), to_port
        self.port: int = self._listener.getsockname()[1]
        self.swallowing = self._closing = False
        self._peers: dict[socket.socket, socket.socket] = {}
        self._spoilt: set[socket.socket] = set()
        self.start()

    def close(self) -> None:
        self._closing = True
        self.join()
        for sock in (self._listener, *self._peers):
            sock.close()

    def run(self) -> None:
        while not self._closing:
            for sock in select.select([self._listener, *self._peers], [], [], 0.05)[0]:
                with suppress(OSError, KeyError):
                    self._serve(sock)

    def _serve(self, sock: socket.socket) -> None:
        if sock is self._listener:
            near, far = sock.accept()[0], socket.create_connection((LOOPBACK, self._to_port))
            self._peers |= {near: far, far: near}
            return
        peer, data = self._peers[sock], b""
        with suppress(ConnectionError):
            data = sock.recv(1 << 16)
        if self.swallowing:
            # TCP never skips bytes, so a connection that has lost some stays dead.
            self._spoilt |= {sock, peer}
        if not data:
            for end in (sock, peer):
                self._peers.pop(end).close()
                self._spoilt.discard(end)
        elif sock not in self._spoilt:
            peer.sendall(data)
