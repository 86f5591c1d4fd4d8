"""One 128-sample hop, called from Python, beside its peers."""

import time
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from mne.time_frequency import psd_array_multitaper
from scipy import signal

from dsp_fixed import FRAME, HOP, RATE_HZ, BandCore
from host_tools import reference
from host_tools.reference import Floats

from .common import Figure, eeg_samples

Hop: TypeAlias = Callable[[Any], Any]
_ROUNDS = 7


def ratios(bands: Floats) -> tuple[float, ...]:
    theta, alpha, low, mid, high, beta = bands.tolist()
    above = (theta, theta, theta + alpha, alpha, alpha, alpha, alpha)
    return tuple(
        a / b for a, b in zip(above, (alpha, beta, beta, beta, low, mid, high), strict=True)
    )


def in_floats(bands_of: Callable[[Floats], Floats]) -> Hop:
    """The streaming filter and the sliding frame, around one way to get the bands."""
    state, frame = np.zeros((len(reference.SECTIONS), 2)), np.zeros(FRAME)

    def hop(samples: Any) -> Any:
        nonlocal state
        frame[:-HOP] = frame[HOP:]
        frame[-HOP:], state = signal.sosfilt(reference.SECTIONS, np.asarray(samples), zi=state)
        bands = bands_of(frame - frame.mean())
        return bands, ratios(bands)

    return hop


def _scipy_bands(frame: Floats) -> Floats:
    density = (abs(np.fft.rfft(frame * reference.TAPERS)) ** 2).mean(axis=0) * (2 / RATE_HZ)
    return reference.median_bands(density)


def _mne_bands(frame: Floats) -> Floats:
    density, _ = psd_array_multitaper(
        frame, RATE_HZ, fmax=30, bandwidth=8, normalization="full", verbose=False
    )
    return reference.median_bands(density)


def measure() -> Iterator[Figure]:
    samples = eeg_samples()
    hops = [samples[at : at + HOP] for at in range(0, len(samples) - HOP, HOP)]
    # Name: how to make it, how many hops to time, and how many times faster we must be.
    rivals: dict[str, tuple[Callable[[], Hop], int, float | None]] = {
        "Easeye": (lambda: BandCore().push, len(hops), None),
        "sosfilt + rfft + median": (lambda: in_floats(_scipy_bands), len(hops), 12),
        "MNE's multitaper": (lambda: in_floats(_mne_bands), 300, 100),
    }
    times_us: dict[str, list[float]] = {name: [] for name in rivals}
    # Taking turns spreads the machine's moods evenly.
    for _ in range(_ROUNDS):
        for name, (make, count, _) in rivals.items():
            hop, start = make(), time.perf_counter()
            for chunk in hops[:count]:
                hop(chunk)
            times_us[name].append((time.perf_counter() - start) / count * 1e6)
    ours = float(np.median(times_us["Easeye"]))
    for name, (_, _, target) in rivals.items():
        theirs = float(np.median(times_us[name]))
        yield Figure(name, theirs, "µs")
        if target:
            yield Figure("  Easeye is faster by", theirs / ours, "times", at_least=target)
