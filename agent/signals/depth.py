"""The vergence–accommodation conflict, from the renderer's depth or from trusted vergence."""

from math import exp, hypot

from . import geometry
from .eyes import Glance
from .scene import Scene
from .window import TICK_S, SizeWindow, Window, median

# A Vive Pro Eye's median error of 0.82°, as the SD of a normal error.
_VERGENCE_SD_DEG = 0.82 / 0.6745
# Headsets are focused between about 1 and 2 m.
_ASSUMED_FOCAL_SD_D = 0.15
_LOAD_FADE_S = 60.0


class DepthSignal:
    def __init__(self, trusted: bool) -> None:
        self.trusted = trusted
        self._conflict = SizeWindow(2)
        self._outside = SizeWindow(2)
        self._doubt = Window(2)
        self._disparity = Window(5)
        self._crossed = Window(5)
        self._load_ds = 0.0
        self._last_t = 0.0

    def tick(self, t: float, glance: Glance, scene: Scene, features: dict[str, float]) -> None:
        focal_d = 1 / scene.focal_m
        measured_d = self._measure(t, glance, scene, features) if self.trusted else None
        targets = glance.targets_d
        depth_d = sum(targets) / len(targets) if targets else scene.target_d(t)
        doubt_d = 0.0
        if depth_d is None:
            depth_d, doubt_d = measured_d, geometry.dioptres(_VERGENCE_SD_DEG, scene.ipd_mm)
        if depth_d is not None:
            self._conflict.add(t, depth_d - focal_d)
            self._outside.add(t, geometry.outside_zone_d(depth_d, focal_d))
            self._doubt.add(t, hypot(doubt_d, _ASSUMED_FOCAL_SD_D * scene.focal_assumed))

        self._load_ds *= exp((self._last_t - t) / _LOAD_FADE_S)
        self._last_t = t
        if (conflict_d := self._conflict.mean(t)) is not None:
            outside_d = self._outside.mean(t) or 0.0
            self._load_ds += abs(outside_d) * TICK_S
            features["conflict_d"] = conflict_d
            features["outside_zone_d"] = outside_d
            features["conflict_load_ds"] = self._load_ds
            features["conflict_sd_d"] = self._doubt.mean(t) or 0.0

    def _measure(
        self, t: float, glance: Glance, scene: Scene, features: dict[str, float]
    ) -> float | None:
        plane_deg = geometry.vergence_deg(1 / scene.focal_m, scene.ipd_mm)
        vergences, focused = glance.vergences_deg, glance.focused_vergences_deg
        self._crossed.add(t, sum([v > plane_deg for v in vergences]), len(vergences))
        self._disparity.add(t, sum([abs(v - plane_deg) for v in focused]), len(focused))
        for name, window in (("crossed_share", self._crossed), ("disparity_deg", self._disparity)):
            if (value := window.mean(t)) is not None:
                features[name] = value
        if 2 * len(vergences) <= glance.samples:
            return None
        # Nothing is drawn beyond infinity, so divergence is the tracker's error.
        return max(geometry.dioptres(median(vergences), scene.ipd_mm), 0.0)
