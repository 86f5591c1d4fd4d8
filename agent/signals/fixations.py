"""Fixations by a velocity threshold (I-VT; Salvucci and Goldberg 2000). Missing gaze ends one."""

from collections import deque
from math import hypot

from .spans import Span

_THRESHOLD_DEG_S = 30.0
_LEAST_S = 0.05
# Speed is taken over this long at least, so that a fast tracker's noise does not look like motion.
_BASE_S = 0.015


class Fixations:
    def __init__(self, ended: list[Span]) -> None:
        self._ended = ended
        self._recent: deque[tuple[float, float, float]] = deque(maxlen=64)
        self._start: float | None = None
        self._last = 0.0

    def see(self, t: float, yaw_deg: float, pitch_deg: float) -> None:
        recent = self._recent
        while len(recent) > 1 and t - recent[1][0] >= _BASE_S:
            recent.popleft()
        if recent:
            then, yaw_then, pitch_then = recent[0]
            if hypot(yaw_deg - yaw_then, pitch_deg - pitch_then) > _THRESHOLD_DEG_S * (t - then):
                self._close()
            else:
                self._start = then if self._start is None else self._start
                self._last = t
        recent.append((t, yaw_deg, pitch_deg))

    def end(self) -> None:
        self._close()
        self._recent.clear()

    def _close(self) -> None:
        if self._start is not None and self._last - self._start >= _LEAST_S:
            self._ended.append(Span("fixation", self._start, self._last))
        self._start = None
