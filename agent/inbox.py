"""Carries inputs from the sources' threads to the one that runs the pipeline."""

import threading
import time
from collections import deque

from dsp_fixed import HOP

from .inputs import EegChunk, Input

# Several seconds of both signals at their fastest, and about 4 MB at most.
_MOST_SAMPLES = 10_000


def _size(item: Input) -> int:
    if isinstance(item, EegChunk):
        return 1 + len(item.samples) // 64
    return 1 + len(item) if isinstance(item, list) else 1


class Inbox:
    """Wakes its reader only when a hop is whole, since nothing else can bring a state forward."""

    def __init__(self) -> None:
        self._items: deque[tuple[float, Input]] = deque()
        self._lock = threading.Lock()
        self._ready = threading.Event()
        self._size = self._eeg_samples = 0
        self._eeg_dropped = False
        self.dropped = 0
        # When the latest hop arrived: of all that were put, and of those taken.
        self._hop_at = self.last_hop_at = -1e9

    def put(self, item: Input) -> None:
        with self._lock:
            now = time.monotonic()
            if self._size > _MOST_SAMPLES:
                self.dropped += 1
                self._eeg_dropped |= isinstance(item, EegChunk)
                self._ready.set()
                return
            self._size += _size(item)
            if isinstance(item, EegChunk):
                if self._eeg_dropped:
                    self._items.append((now, EegChunk(item.samples[:0], gap=True)))
                    self._eeg_dropped = False
                hops, self._eeg_samples = divmod(self._eeg_samples + len(item.samples), HOP)
                if hops:
                    self._hop_at = now
                    self._ready.set()
            self._items.append((now, item))

    def take(self, wait_s: float) -> deque[tuple[float, Input]]:
        """All that has arrived by the next hop, or within `wait_s`, each with its arrival time."""
        self._ready.wait(wait_s)
        with self._lock:
            self._ready.clear()
            self.last_hop_at = self._hop_at
            items, self._items, self._size = self._items, deque(), 0
        return items
