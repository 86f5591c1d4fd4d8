"""The core in plain Python. This is the definition that the C kernel must match."""

from ._artefacts import Screen
from ._bandpass import BandPass
from ._bands import band_powers, band_ratios
from ._multitaper import centre, spectrum
from ._spec import FRAME, HOP, Frame

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


class BandCore:
    """Turns a stream of 512 Hz samples into a frame for every 128 of them."""

    def __init__(self) -> None:
        self._hop: list[int] = []
        self._frame_q8: list[int] = []

    def push(self, samples: "Sequence[int]") -> list[Frame]:
        """Takes any number of int16 samples, and returns the frames that they complete."""
        if isinstance(samples, (bytes, bytearray)):
            raise TypeError('samples must be a buffer of int16, such as array("h")')
        frames = []
        for sample in samples:
            self._hop.append(int(sample))
            if len(self._hop) == HOP:
                self._take_hop()
                if len(self._frame_q8) == FRAME:
                    frames.append(self._analyse())
        return frames

    def relearn(self) -> None:
        """Forgets the level that artefacts are judged against: for a new wearer or a new fit."""
        if self._frame_q8:
            self._screen.relearn()

    def _take_hop(self) -> None:
        hop, self._hop = self._hop, []
        if not self._frame_q8:
            self._filter = BandPass(hop[0])
            self._screen = Screen(hop[0])
        self._screen.see_hop(hop)
        self._frame_q8 = self._frame_q8[HOP - FRAME :] + self._filter.run(hop)

    def _analyse(self) -> Frame:
        mean_q8, peak_q8 = centre(self._frame_q8)
        spectrum_q24 = spectrum(self._frame_q8, mean_q8, peak_q8)
        bands = band_powers(spectrum_q24)
        return Frame(bands, band_ratios(bands), self._screen.judge(peak_q8, spectrum_q24, bands))
