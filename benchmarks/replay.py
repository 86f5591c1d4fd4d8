"""`easeye replay` on EEG with simulated 120 Hz gaze, as a whole process, start-up included."""

import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from dsp_fixed import RATE_HZ
from host_tools.emulators.wearer import Wearer
from host_tools.emulators.wire import ThinkGearEncoder, gaze_csv
from host_tools.processes import EASEYE

from .common import Figure, eeg_samples


def _replay(folder: Path, repeats: int) -> tuple[float, float]:
    """The length of the signals, and the median time to replay them."""
    samples = eeg_samples() * repeats
    seconds = len(samples) / RATE_HZ
    (folder / "eeg").write_bytes(ThinkGearEncoder().encode(samples))
    (folder / "gaze").write_text(gaze_csv(Wearer().gaze(seconds)))
    command = [*EASEYE, "replay", "--eeg", "eeg", "--gaze", "gaze", "--focal-m", "1.5"]
    times_s = []
    for _ in range(5):
        start = time.perf_counter()
        with Path(os.devnull).open("wb") as sink:
            subprocess.run([*command, "--trust-vergence"], cwd=folder, stdout=sink, check=True)
        times_s.append(time.perf_counter() - start)
    return seconds, statistics.median(times_s)


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        seconds, taken_s = _replay(Path(folder), 1)
    yield Figure(f"{seconds:.0f} s of signal", seconds / taken_s, "times real time", at_least=150)
