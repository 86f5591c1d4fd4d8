"""Tells frames of EEG from frames of something else, against the wearer's own level.

The level of a measure is its median over the latest accepted frames. A value exceeds a multiple
of that median when it exceeds that multiple of most of them, so nothing needs sorting.
"""

from ._spec import BAND_BIN_COUNT, BANDS, FRAME, GAMMA_BINS, HOP, Artefact, Limit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

_BETA_HIGH = BANDS.index("beta_high")
_EMG_START = BAND_BIN_COUNT + len(GAMMA_BINS)
_LEVEL_MAX = 0x7FFFFFFF
# For the squared peak, gamma power and EMG power.
_LIMITS_Q4 = (Limit.BLINK_Q4, Limit.MUSCLE_Q4, Limit.MUSCLE_Q4)
_VERDICTS = (Artefact.BLINK, Artefact.MUSCLE, Artefact.MUSCLE)


class Screen:
    def __init__(self, first_sample: int) -> None:
        self._previous = first_sample
        self._hops = [(0, 0, 0)] * (FRAME // HOP)
        self.relearn()

    def relearn(self) -> None:
        self._levels: list[list[int]] = [[] for _ in _LIMITS_Q4]
        self._refused = 0

    def see_hop(self, raw: "Sequence[int]") -> None:
        """Notes what shows only before the filter."""
        low, high, steps = min(raw), max(raw), []
        for sample in raw:
            steps.append(abs(sample - self._previous))
            self._previous = sample
        faults = Artefact.CLIPPED if max(high, -low) >= Limit.CLIP_COUNTS else 0
        if high - low <= Limit.FLAT_COUNTS:
            faults |= Artefact.FLAT
        self._hops = self._hops[1:] + [(faults, max(steps), sum(steps))]

    def judge(self, peak_q8: int, spectrum_q24: list[int], bands_q16: tuple[int, ...]) -> int:
        """The frame's `Artefact` bits."""
        found = largest_step = travel = 0
        for faults, step, hop_travel in self._hops:
            found |= faults
            largest_step = max(largest_step, step)
            travel += hop_travel
        if largest_step * FRAME > travel * Limit.SPIKE_CREST:
            found |= Artefact.SPIKE
        learn = not found
        measures = [
            peak_q8 * peak_q8 >> 16,
            sum(spectrum_q24[BAND_BIN_COUNT:_EMG_START]) >> 14,
            sum(spectrum_q24[_EMG_START:]) >> 8,
        ]
        cap = max(Limit.PEAK_CAP_FLOOR, (bands_q16[_BETA_HIGH] >> 8) * Limit.PEAK_PER_BETA >> 8)
        if measures[0] * 16 // Limit.BLINK_Q4 > cap:
            found |= Artefact.BLINK
        for value, level, limit_q4, verdict in zip(measures, self._levels, _LIMITS_Q4, _VERDICTS):
            bar = min(value * 16 // limit_q4, _LEVEL_MAX)
            if 2 * sum(1 for past in level if past < bar) > len(level):
                found |= verdict
        if learn and found:
            self._refused = (self._refused + 1) % Limit.ADMIT_EVERY
            learn = self._refused == 0
        if learn:
            measures[0] = min(measures[0], cap)
            for value, level in zip(measures, self._levels):
                level.append(min(value, _LEVEL_MAX))
                if len(level) > Limit.LEVEL_FRAMES:
                    level.pop(0)
        return found
