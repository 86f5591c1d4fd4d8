"""A seeded, simulated wearer: forehead EEG and binocular gaze for whatever depth is shown.

Noise has the size seen in real recordings. Nothing measured on it says anything about real people.
"""

import math
from array import array

import numpy as np

from agent.inputs import GazeSample
from agent.signals import geometry
from dsp_fixed import RATE_HZ

_IPD_MM = 63.0
_BLINK_S = 0.18
# Between ratings 5 and 1 (Abromavičius 2019).
_ALPHA_GAIN, _BETA_HIGH_GAIN, _PUPIL_GAIN_MM = 0.960 / 0.925, 1.039 / 1.136, 0.2


class Wearer:
    """Call `look`, then draw each signal up to the same time."""

    def __init__(self, seed: int = 0, focal_m: float = 1.5, gaze_hz: float = 120.0) -> None:
        self._eeg_random, self._gaze_random, blink_random = np.random.default_rng(seed).spawn(3)
        self._focal_m, self._gaze_hz = focal_m, gaze_hz
        # The blinks of an hour, which then come round again.
        self._blinks_s = np.cumsum(blink_random.uniform(2.0, 7.0, 1800))
        self._target_m, self.discomfort = focal_m, 0.0
        self._eeg_count = self._gaze_count = 0
        self._noise = np.zeros(0)
        self._overlap = np.zeros(RATE_HZ // 2)
        self._point, self._moves_at = (0.0, 0.0), 0.0
        self._vergence_deg = geometry.vergence_deg(1 / focal_m, _IPD_MM)

    def look(self, target_m: float) -> None:
        self._target_m = target_m
        outside_d = geometry.outside_zone_d(1 / target_m, 1 / self._focal_m)
        self.discomfort = min(abs(outside_d) / 0.8, 1.0)

    def eeg(self, until_s: float) -> "array[int]":
        """Raw counts from the last call up to `until_s`."""
        count = max(int(until_s * RATE_HZ) - self._eeg_count, 0)
        while len(self._noise) < count:
            self._noise = np.concatenate([self._noise, self._half_second()])
        t = (self._eeg_count + np.arange(count)) / RATE_HZ
        phase = (self._since_blink_s(t) - _BLINK_S / 2) / 0.05
        blinks = -750 * phase * np.exp(-np.minimum(phase**2, 50) / 2)
        samples, self._noise = self._noise[:count] + blinks + 40, self._noise[count:]
        self._eeg_count += count
        return array("h", np.rint(samples).astype(np.int16).tobytes())

    def gaze(self, until_s: float) -> list[GazeSample]:
        samples = []
        while (t := self._gaze_count / self._gaze_hz) < until_s:
            self._gaze_count += 1
            samples.append(self._gaze_at(t))
        return samples

    def _since_blink_s(self, t: "np.typing.ArrayLike") -> "np.typing.NDArray[np.float64]":
        """From the start of the nearest blink: slightly negative just before one."""
        within = np.mod(t, 3600.0)
        return np.asarray(within - self._blinks_s[np.searchsorted(self._blinks_s, within - 1)])

    def _half_second(self) -> "np.typing.NDArray[np.float64]":
        """Noise of the wanted spectrum, overlapped under a window that keeps its power level."""
        hz = np.arange(RATE_HZ // 2 + 1)
        density = 220 / (hz + 2) / (1 + (hz / 80) ** 6) + 20 * np.exp(-((hz - 10) ** 2) / 4)
        density[:3] = 0
        density[8:13] *= _ALPHA_GAIN**self.discomfort
        density[21:31] *= _BETA_HIGH_GAIN**self.discomfort
        white = np.fft.rfft(self._eeg_random.normal(size=RATE_HZ))
        block = np.fft.irfft(white * np.sqrt(density * RATE_HZ / 2))
        early, late = np.split(block * np.sin(np.pi * (np.arange(RATE_HZ) + 0.5) / RATE_HZ), 2)
        early, self._overlap = early + self._overlap, late
        return early

    def _gaze_at(self, t: float) -> GazeSample:
        random = self._gaze_random
        if t >= self._moves_at:
            self._point = (random.normal(0, 6), random.normal(0, 4))
            self._moves_at = t + random.uniform(0.2, 0.7)
        wanted_deg = geometry.vergence_deg(1 / self._target_m, _IPD_MM)
        self._vergence_deg += (wanted_deg - self._vergence_deg) * min(5 / self._gaze_hz, 1)
        if 0 <= self._since_blink_s(t) < _BLINK_S:
            return GazeSample(t, target_m=self._target_m)
        (yaw, pitch), half_deg = self._point, self._vergence_deg / 2
        pupil_mm = 4.07 + _PUPIL_GAIN_MM * self.discomfort + 0.15 * math.sin(0.9 * t)
        values = [yaw + half_deg, pitch, yaw - half_deg, pitch, pupil_mm, pupil_mm]
        noisy = values + random.normal(size=6) * [0.06, 0.06, 0.06, 0.06, 0.02, 0.02]
        return GazeSample(t, *noisy.round(3).tolist())._replace(target_m=self._target_m)
