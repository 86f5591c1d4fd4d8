"""Runs the core, and adds what only the device knows: contact and gaps."""

from typing import NamedTuple

from dsp_fixed import FRAME, HOP, RATE_HZ, BandCore, Frame

from ..inputs import UV_PER_COUNT, EegChunk

UV2_PER_Q16 = UV_PER_COUNT**2 / 65536
# 25 and 26 come with ordinary blinks in real logs; from 51 the headset gives up its own measures.
POOR_CONTACT = 51
NO_CONTACT = 200


class JudgedFrame(NamedTuple):
    end_s: float
    frame: Frame
    usable: bool


class Framer:
    def __init__(self) -> None:
        self._core = BandCore()
        self._next_end = FRAME
        self._spoilt_until = 0
        self.samples = 0
        self.contact = 0

    def push(self, chunk: EegChunk) -> list[JudgedFrame]:
        judged = []
        for frame in self._core.push(chunk.samples):
            end = self._next_end
            self._next_end += HOP
            sound = self.contact < POOR_CONTACT and end >= self._spoilt_until
            judged.append(JudgedFrame(end / RATE_HZ, frame, sound and not frame.artefacts))
        self.samples += len(chunk.samples)
        if chunk.gap and self.samples:
            self._spoilt_until = self.samples + FRAME
        if chunk.contact is not None:
            if self.contact >= NO_CONTACT > chunk.contact:
                self._core.relearn()
                self._spoilt_until = self.samples + FRAME
            self.contact = chunk.contact
        return judged
