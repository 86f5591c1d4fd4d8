"""What every source of ThinkGear bytes shares."""

import time
from collections.abc import Callable

from dsp_fixed import HOP, RATE_HZ

from ..thinkgear import Decoder
from .base import Source, Stream

_TRICKLE_BYTES = 128


class ByteLink(Source):
    def __init__(self) -> None:
        self._decoder = Decoder()

    def decode(self, read: Callable[[], bytes]) -> Stream:
        """`read` gives what has arrived, or nothing once its patience runs out."""
        decoder = self._decoder
        decoder.restart()
        while True:
            data = read()
            yield from decoder.feed(data)
            yield None
            if 0 < len(data) <= _TRICKLE_BYTES:
                # Waking for every packet would cost more than all the rest. Nothing is due until
                # the hop is whole, so sleep through most of the time that must take.
                time.sleep(0.6 * (HOP - 1 - decoder.samples % HOP) / RATE_HZ)

    def counters(self) -> dict[str, int]:
        decoder = self._decoder
        return {"bad_packets": self.bad_packets + decoder.bad_packets, "gaps": decoder.gaps}
