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
PEAK, GAMMA, EMG, CAP = range(4)


def measure(peak_q8: int, spectrum_q24: list[int], bands_q16: tuple[int, ...]) -> list[int]:
    """The squared peak, the two muscle powers, and the most that a quiet squared peak could be."""
    return [
        peak_q8 * peak_q8 >> 16,
        sum(spectrum_q24[BAND_BIN_COUNT:_EMG_START]) >> 14,
        sum(spectrum_q24[_EMG_START:]) >> 8,
        max(Limit.PEAK_CAP_FLOOR, (bands_q16[_BETA_HIGH] >> 8) * Limit.PEAK_PER_BETA >> 8),
    ]


class Screen:
    def __init__(self, first_sample: int) -> None:
        self._previous = first_sample
        self._hops = [(0, 0, 0)] * (FRAME // HOP)
        self.relearn()

    def relearn(self) -> None:
        self._levels: list[list[int]] = [[], [], []]
        self._refused = self.quiet_frames = 0
        self.quiet_q8 = [0] * len(BANDS)

    def see_hop(self, raw: "Sequence[int]") -> int:
        """The frame's faults that show only before the filter."""
        low, high, steps = min(raw), max(raw), []
        for sample in raw:
            steps.append(abs(sample - self._previous))
            self._previous = sample
        faults = Artefact.CLIPPED if max(high, -low) >= Limit.CLIP_COUNTS else 0
        if high - low <= Limit.FLAT_COUNTS:
            faults |= Artefact.FLAT
        self._hops = self._hops[1:] + [(faults, max(steps), sum(steps))]
        largest_step = travel = 0
        for hop_faults, step, hop_travel in self._hops:
            faults |= hop_faults
            largest_step = max(largest_step, step)
            travel += hop_travel
        if largest_step * FRAME > travel * Limit.SPIKE_CREST:
            faults |= Artefact.SPIKE
        return faults

    def exceeds(self, which: int, value: int, limit_q4: int) -> bool:
        bar, level = min(value * 16 // limit_q4, _LEVEL_MAX), self._levels[which]
        return 2 * sum(1 for past in level if past < bar) > len(level)

    def judge(self, measures: list[int]) -> int:
        """The BLINK and MUSCLE bits."""
        found, peak = 0, measures[PEAK]
        if peak * 16 // Limit.BLINK_Q4 > measures[CAP] or self.exceeds(PEAK, peak, Limit.BLINK_Q4):
            found |= Artefact.BLINK
        if any(self.exceeds(which, measures[which], Limit.MUSCLE_Q4) for which in (GAMMA, EMG)):
            found |= Artefact.MUSCLE
        return found

    def learn(self, measures: list[int], bands_q16: tuple[int, ...], refused: int) -> None:
        if refused:
            self._refused = (self._refused + 1) % Limit.ADMIT_EVERY
            if self._refused:
                return
        else:
            self.quiet_frames = span = min(self.quiet_frames + 1, Limit.QUIET_SPAN)
            for i, power in enumerate(bands_q16):
                past = self.quiet_q8[i]
                self.quiet_q8[i] = past - past // span + min(power >> 8, _LEVEL_MAX >> 1) // span
        values = (min(measures[PEAK], measures[CAP]), measures[GAMMA], measures[EMG])
        for value, level in zip(values, self._levels):
            level.append(min(value, _LEVEL_MAX))
            if len(level) > Limit.LEVEL_FRAMES:
                level.pop(0)
