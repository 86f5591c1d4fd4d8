"""Follows gaze sample by sample, at constant cost, and sums it up once a tick.

All times here are on the sender's clock.
"""

from dataclasses import dataclass, field
from math import inf

from ..inputs import RANGES, GazeSample
from ..settings import Settings
from .fixations import Fixations
from .focus_points import FocusPoints
from .spans import Span

_BLINK_S = (0.05, 0.5)
# A longer silence is a hole in the data. A sample further back than _JUMP_S is a new clock.
_HOLE_S = 0.15
_JUMP_S = 1.0
_MOST_IN_A_TICK = 4096


@dataclass(slots=True)
class Glance:
    """What the eyes did in one tick."""

    samples: int = 0
    valid: int = 0
    duration_s: float = 0.0
    vergences_deg: list[float] = field(default_factory=list)
    focused_vergences_deg: list[float] = field(default_factory=list)
    pupils_mm: list[float] = field(default_factory=list)
    targets_d: list[float] = field(default_factory=list)
    ended: list[Span] = field(default_factory=list)
    focused: bool = False


class Eyes:
    def __init__(self, settings: Settings) -> None:
        self._glance = Glance()
        self._ended: list[Span] = []
        self._fixations = Fixations(self._ended)
        self._focus = FocusPoints(settings.focus_width_deg, settings.focus_height_deg, self._ended)
        self._last_t = -inf
        self._lost_t: float | None = -inf
        # Half of left less right, so that losing one eye does not move the gaze point.
        self._half_yaw = self._half_pitch = self._half_pupil = 0.0

    def push(self, samples: list[GazeSample]) -> None:
        glance = self._glance
        low, high = RANGES["angle_deg"]
        smallest, largest = RANGES["pupil_mm"]
        nearest = RANGES["target_m"][0]
        if glance.samples > _MOST_IN_A_TICK:
            return
        for t, l_yaw, l_pitch, r_yaw, r_pitch, l_pupil, r_pupil, target_m, _ in samples:
            step_s = t - self._last_t
            if 0 < step_s <= _HOLE_S:
                glance.duration_s += step_s
            elif -_JUMP_S < step_s <= 0:
                continue
            else:
                self.interrupt()
            self._last_t = t
            glance.samples += 1
            if target_m >= nearest:
                glance.targets_d.append(1 / target_m)

            # A tracker that gives no pitch still gives vergence. NaN fails every comparison.
            left, right = low <= l_yaw <= high, low <= r_yaw <= high
            l_pitch = l_pitch if low <= l_pitch <= high else 0.0
            r_pitch = r_pitch if low <= r_pitch <= high else 0.0
            if left and right:
                self._half_yaw, self._half_pitch = (l_yaw - r_yaw) / 2, (l_pitch - r_pitch) / 2
            if left:
                yaw, pitch = l_yaw - self._half_yaw, l_pitch - self._half_pitch
            elif right:
                yaw, pitch = r_yaw + self._half_yaw, r_pitch + self._half_pitch
            else:
                if self._lost_t is None:
                    self.interrupt()
                    self._lost_t = t
                continue
            if self._lost_t is not None:
                if _BLINK_S[0] <= t - self._lost_t <= _BLINK_S[1]:
                    self._ended.append(Span("blink", self._lost_t, t))
                self._lost_t = None
            glance.valid += 1
            self._fixations.see(t, yaw, pitch)
            self._focus.see(t, yaw, pitch)
            if left and right:
                glance.vergences_deg.append(l_yaw - r_yaw)
                if self._focus.active:
                    glance.focused_vergences_deg.append(l_yaw - r_yaw)
            if smallest <= l_pupil <= largest:
                if smallest <= r_pupil <= largest:
                    self._half_pupil = (l_pupil - r_pupil) / 2
                glance.pupils_mm.append(l_pupil - self._half_pupil)
            elif smallest <= r_pupil <= largest:
                glance.pupils_mm.append(r_pupil + self._half_pupil)

    def interrupt(self) -> None:
        """Ends whatever was under way."""
        self._fixations.end()
        self._focus.end()
        self._lost_t = -inf

    def take(self) -> Glance:
        glance, self._glance = self._glance, Glance()
        glance.focused = self._focus.active
        glance.ended += self._ended
        self._ended.clear()
        return glance
