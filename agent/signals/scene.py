"""What is known of the display and the picture, from the settings and the renderer."""

from math import inf

from ..inputs import Context
from ..settings import ASSUMED_FOCAL_M, Settings

EXPIRES_S = 2.0


class Scene:
    def __init__(self, settings: Settings) -> None:
        self.focal_assumed = settings.focal_m is None
        self.focal_m = settings.focal_m or ASSUMED_FOCAL_M
        self.ipd_mm = settings.ipd_mm
        self.depth_scale: float | None = None
        self._target_m, self._target_t = inf, -inf
        self._luminance, self._luminance_t = 0.0, -inf

    def push(self, t: float, context: Context) -> None:
        if context.focal_m is not None:
            self.focal_m, self.focal_assumed = context.focal_m, False
        if context.ipd_mm is not None:
            self.ipd_mm = context.ipd_mm
        if context.depth_scale is not None:
            self.depth_scale = context.depth_scale
        if context.target_m is not None:
            self._target_m, self._target_t = context.target_m, t
        if context.luminance is not None:
            self._luminance, self._luminance_t = context.luminance, t

    def targets_d(self, t: float) -> list[float]:
        """The depth that `context` gave, unless it has expired."""
        return [1 / self._target_m] if t - self._target_t <= EXPIRES_S else []

    def luminance(self, t: float) -> float | None:
        return self._luminance if t - self._luminance_t <= EXPIRES_S else None
