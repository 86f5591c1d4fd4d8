"""`easeye extract`."""

from argparse import Namespace

from dsp_fixed import BANDS

from ..files.recognise import log_warnings, open_eeg
from ..notices import note_kernel
from ..signals.eeg_frames import UV2_PER_Q16, Framer

_COLUMNS = BANDS[: BANDS.index("beta")]


def extract(arguments: Namespace) -> None:
    file, framer = open_eeg(arguments.file), Framer()
    note_kernel()
    print("t", *_COLUMNS, "usable", sep=",")
    for chunk in file.chunks():
        for end_s, frame, usable in framer.push(chunk):
            powers = [f"{power * UV2_PER_Q16:.6g}" for power in frame.bands[: len(_COLUMNS)]]
            print(end_s, *powers, int(usable), sep=",")
    log_warnings(file)
