"""Gaze features: each tick's glance, averaged over the last few seconds."""

from collections import deque
from math import inf

from ..settings import Settings
from .eyes import Glance
from .health import LOST_AFTER_S, Health
from .window import Baseline, Window, median

_FOCUS_WINDOW_S = 2.0
_GOOD_SHARE = 0.5
# Longer than any blink.
_EYES_GONE_S = 1.0


class GazeSignal:
    def __init__(self, settings: Settings) -> None:
        self._valid = Window(2)
        self._pupil = Window(2)
        self._vergence = Window(2)
        self._fixation_rate = Window(5)
        self._fixation_length = Window(5)
        self._blink_rate = Window(30)
        self._focus_ends: deque[float] = deque(maxlen=32)
        self._pupil_baseline = Baseline(settings.baseline_s)
        self._heard_t = self._seen_t = -inf
        self._focused = False

    @property
    def eyes_gone(self) -> bool:
        """The tracker saw eyes, and now reports none: what is drawn there is not being seen."""
        return self._seen_t > -inf and self._heard_t - self._seen_t > _EYES_GONE_S

    def tick(self, t: float, glance: Glance, features: dict[str, float]) -> Health:
        if glance.samples:
            self._add(t, glance)
        if t - self._heard_t > LOST_AFTER_S:
            self._seen_t = -inf
            return Health.LOST
        if self._heard_t - self._seen_t > _EYES_GONE_S:
            return Health.NO_CONTACT
        share = self._valid.mean(t) or 0.0
        pupil_mm = self._pupil.mean(t)
        baseline = self._pupil_baseline.mean
        recent = sum(t - end < _FOCUS_WINDOW_S for end in self._focus_ends)
        found = {
            "gaze_valid_share": share,
            "focus_points": float(recent + self._focused),
            "fixations_per_s": self._fixation_rate.mean(t, 0.5),
            "fixation_s": self._fixation_length.mean(t),
            "blinks_per_min": self._blink_rate.mean(t, 0.5),
            "pupil_mm": pupil_mm,
            "pupil_change_mm": pupil_mm - baseline[0] if pupil_mm and baseline else None,
            "vergence_deg": self._vergence.mean(t),
        }
        features.update({name: value for name, value in found.items() if value is not None})
        return Health.GOOD if share >= _GOOD_SHARE else Health.POOR

    def _add(self, t: float, glance: Glance) -> None:
        self._heard_t = t
        self._focused = glance.focused
        self._valid.add(t, glance.valid, glance.samples)
        if not glance.valid and not glance.ended:
            return
        self._seen_t = t
        fixations = blinks = 0
        fixated_s = 0.0
        for kind, start_s, end_s in glance.ended:
            if kind == "fixation":
                fixations += 1
                fixated_s += end_s - start_s
            elif kind == "blink":
                blinks += 1
            elif kind == "focus_point":
                self._focus_ends.append(t)
        self._fixation_rate.add(t, fixations, glance.duration_s)
        self._fixation_length.add(t, fixated_s, fixations)
        self._blink_rate.add(t, 60 * blinks, glance.duration_s)
        if glance.pupils_mm:
            pupil_mm = median(glance.pupils_mm)
            self._pupil.add(t, pupil_mm)
            self._pupil_baseline.add([pupil_mm])
        if vergences := glance.vergences_deg:
            self._vergence.add(t, median(vergences) * len(vergences), len(vergences))
