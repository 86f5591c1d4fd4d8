"""`serial:PATH`: a MindWave on a serial port. Nothing is written to it."""

import errno

import serial

from .base import PATIENCE_S, SourceError, Stream
from .byte_link import ByteLink

_BAUD = 57600
_ADVICE = {
    errno.ENOENT: "does not exist. Is the headset paired and bound, or its dongle plugged in?",
    errno.EACCES: "is not open to this user. Add the user to the dialout group.",
    errno.EAGAIN: "is held by another program. Is another agent running?",
}


class SerialPort(ByteLink):
    def __init__(self, path: str) -> None:
        super().__init__()
        self._path = path

    def stream(self) -> Stream:
        try:
            port = serial.Serial(self._path, _BAUD, timeout=PATIENCE_S, exclusive=True)
        except serial.SerialException as error:
            advice = _ADVICE.get(error.errno or 0, f"cannot be opened as a serial port ({error})")
            raise SourceError(f"{self._path} {advice}") from None

        def read() -> bytes:
            first = port.read(1)
            return first + port.read(port.in_waiting) if first else b""

        with port:
            yield from self.decode(read)
