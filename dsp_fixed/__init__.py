"""The integer EEG core: band-pass, multitaper, median band powers and their ratios.

    core = BandCore()
    for frame in core.push(array("h", samples)):
        print(frame.bands, frame.ratios, frame.artefacts)

`BandCore` is the C kernel where that was built, and otherwise the plain Python that defines the
arithmetic. Both give the same bits; `KERNEL` says which one this is.
"""

from ._spec import BANDS, FRAME, HOP, RATE_HZ, RATIOS, Artefact, Frame

try:
    from ._native import BandCore

    KERNEL = "c"
except ImportError:
    from ._core import BandCore  # type: ignore[assignment]

    KERNEL = "python"

__all__ = ["BANDS", "FRAME", "HOP", "KERNEL", "RATE_HZ", "RATIOS", "Artefact", "BandCore", "Frame"]
