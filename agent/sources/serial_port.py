"""`serial:PATH`: a MindWave on a serial port, by Bluetooth or through its RF dongle.

A stray command can stop a headset's raw signal until it is switched off. So nothing is written
unless a dongle has said that it is standing by.
"""

import errno
import time

import serial

from .base import PATIENCE_S, Source, SourceError, Stream
from .byte_link import ByteLink

# Reports of the dongle's speed differ, so the one that gives good checksums is kept.
_BAUDS = (57600, 115200)
_NOISE_BYTES = 24
_CONNECT_TO, _CONNECT_ANY, _DONGLE_STATUS, _STANDBY = b"\xc0", b"\xc2", 0xD4, b"\x00"
_ADVICE = {
    errno.ENOENT: "does not exist. Is the headset paired and bound, or its dongle plugged in?",
    errno.EACCES: "is not open to this user. Add the user to the dialout group.",
    errno.EAGAIN: "is held by another program. Is another agent running?",
}


class SerialPort(ByteLink):
    def __init__(self, path: str, headset_id: bytes = b"") -> None:
        super().__init__()
        self._path = path
        self._connect = _CONNECT_TO + headset_id if headset_id else _CONNECT_ANY
        self._bauds = _BAUDS

    def stream(self) -> Stream:
        try:
            port = serial.Serial(
                self._path, self._bauds[0], timeout=PATIENCE_S, write_timeout=1, exclusive=True
            )
        except serial.SerialException as error:
            advice = _ADVICE.get(error.errno or 0, f"cannot be opened as a serial port ({error})")
            raise SourceError(f"{self._path} {advice}") from None
        parser, asked_at = self._decoder.parser, -1e9
        packets, skipped = parser.packets, parser.skipped_bytes
        self.silence = Source.silence

        def read() -> bytes:
            return port.read(port.in_waiting or 1) + port.read(port.in_waiting)

        def answer_dongle(code: int, value: bytes) -> None:
            nonlocal asked_at
            if code == _DONGLE_STATUS:
                self.silence = "the dongle finds no headset. Is it switched on, and near?"
                if value == _STANDBY and time.monotonic() - asked_at > 1:
                    asked_at = time.monotonic()
                    port.write(self._connect)

        self._decoder.on_row = answer_dongle
        with port:
            try:
                yield from self.decode(read)
            finally:
                if parser.packets == packets and parser.skipped_bytes > skipped + _NOISE_BYTES:
                    self._bauds = self._bauds[::-1]
