"""A pseudo-terminal, which to the agent is a serial port."""

import os
import sys
from contextlib import suppress

from agent.errors import BadInput


class PseudoTerminal:
    def __init__(self) -> None:
        if sys.platform == "win32":
            raise BadInput("Windows has no pseudo-terminals. Run this under WSL.")
        import tty

        # Holding the agent's end open too lets it come and go.
        self.fd, self._far_fd = os.openpty()
        tty.setraw(self._far_fd)
        os.set_blocking(self.fd, False)
        self.path = os.ttyname(self._far_fd)

    def write(self, data: bytes) -> None:
        """Like a real port, it loses what nobody reads."""
        with suppress(BlockingIOError):
            os.write(self.fd, data)

    def close(self) -> None:
        os.close(self.fd)
        os.close(self._far_fd)
