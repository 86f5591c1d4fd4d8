"""EEG features: the usable frames of the last 5 s, against the wearer's baseline."""

from collections import deque
from math import inf, log

from dsp_fixed import FRAME, HOP

from ..inputs import EegChunk
from ..settings import Settings
from .eeg_frames import NO_CONTACT, POOR_CONTACT, UV2_PER_Q16, Framer
from .features import ABSOLUTE_EEG, RELATIVE_EEG
from .health import LOST_AFTER_S, Health
from .window import Baseline, column_means

_WINDOW_FRAMES = 20
_GOOD_SHARE = 0.4
# Fewer frames than this say too little to set against the baseline.
_LEAST_FRAMES = 4


class EegSignal:
    def __init__(self, settings: Settings) -> None:
        self._framer = Framer()
        self._baseline = Baseline(settings.baseline_s)
        # Each frame's log measures, or None where it is not evidence.
        self._window: deque[list[float] | None] = deque(maxlen=_WINDOW_FRAMES)
        self._heard_t = -inf

    @property
    def has_baseline(self) -> bool:
        return self._baseline.mean is not None

    def push(self, t: float, chunk: EegChunk) -> None:
        if chunk.samples or chunk.contact is not None:
            if t - self._heard_t > LOST_AFTER_S:
                self._window.clear()
            self._heard_t = t
        for _, frame, usable in self._framer.push(chunk):
            logs = None
            if usable:
                logs = [log((power or 1) * UV2_PER_Q16) for power in frame.bands]
                logs += [log((ratio or 1) / 65536) for ratio in frame.ratios]
                self._baseline.add(logs)
            self._window.append(logs)
        if chunk.contact is not None and chunk.contact >= POOR_CONTACT:
            # The report covers the second just gone.
            spoilt = _WINDOW_FRAMES if chunk.contact >= NO_CONTACT else FRAME // HOP
            for back in range(min(spoilt, len(self._window))):
                self._window[-1 - back] = None

    def tick(self, t: float, features: dict[str, float]) -> Health:
        if t - self._heard_t > LOST_AFTER_S:
            return Health.LOST
        if self._framer.contact >= NO_CONTACT:
            return Health.NO_CONTACT
        rows = [logs for logs in self._window if logs]
        if not rows:
            return Health.POOR
        means = column_means(rows)
        features.update(zip(ABSOLUTE_EEG, means, strict=True))
        if (baseline := self._baseline.mean) and len(rows) >= _LEAST_FRAMES:
            for name, mean, rest in zip(RELATIVE_EEG, means, baseline, strict=True):
                features[name] = mean - rest
        features["eeg_usable_share"] = share = len(rows) / len(self._window)
        good = share >= _GOOD_SHARE and self._framer.contact < POOR_CONTACT
        return Health.GOOD if good else Health.POOR
