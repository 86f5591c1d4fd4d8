"""Finding blinks and taking them out, in made-up signal. tests/test_cleaning.py has real ones."""

import numpy as np
import pytest

from dsp_fixed import HOP, Artefact, BandCore
from dsp_fixed._blinks import remove_blink
from tests.dsp_fixed.vectors import blinks
from tests.support import counts, noise

T = np.arange(60 * 512) / 512
# The spacing takes the blinks through every position in a hop.
AT_S = np.arange(10, 58, 2.01)


def run(values, clean=True):
    return BandCore(clean=clean).push(counts(values))


def mean_log_bands(frames):
    return np.log([frame.bands for frame in frames]).mean(axis=0)


def test_each_blink_is_reported_once_wherever_it_falls():
    frames = enumerate(run(noise(60) + blinks(AT_S, 60)))
    spans = [(n * HOP + f.blink_start, n * HOP + f.blink_end) for n, f in frames if f.blink_end]
    assert len(spans) == len(AT_S)
    for (start, end), at_s in zip(spans, AT_S, strict=True):
        assert at_s - 0.2 < start / 512 < at_s < end / 512 < at_s + 0.4


def test_a_repair_brings_the_bands_back_to_those_without_the_blink():
    spoilt = noise(60) + blinks(AT_S, 60)
    cleaned = run(spoilt)
    repaired = [n for n, frame in enumerate(cleaned) if frame.repaired and not frame.artefacts]
    assert len(repaired) > 2 * len(AT_S)
    truth, before, after = (
        mean_log_bands([frames[n] for n in repaired])
        for frames in (run(noise(60)), run(spoilt, clean=False), cleaned)
    )
    assert abs(before - truth).max() > 3
    assert abs(after - truth).max() < 0.5


def test_frames_without_a_blink_are_left_as_they_come():
    spoilt = noise(60) + blinks(AT_S, 60)
    for cleaned, plain in zip(run(spoilt), run(spoilt, clean=False), strict=True):
        assert cleaned == plain or plain.artefacts == Artefact.BLINK
        assert not plain.repaired


@pytest.mark.parametrize("band", [(20, 120), (15, 45)])
@pytest.mark.parametrize("rms", [15, 25, 60])
def test_muscle_is_never_repaired_into_evidence(band, rms):
    tense = abs(T[:, None] - AT_S).min(axis=1) < 0.3
    spoilt = noise(60) + blinks(AT_S, 60) + noise(60, rms, 1, band) * tense
    pairs = zip(run(spoilt), run(spoilt, clean=False), strict=True)
    with_muscle = [cleaned for cleaned, plain in pairs if plain.artefacts & Artefact.MUSCLE]
    assert with_muscle
    assert all(frame.artefacts & Artefact.MUSCLE and not frame.repaired for frame in with_muscle)


def test_a_burst_of_alpha_is_not_shrunk_or_counted_as_a_blink():
    frames = run(noise(60) + 100 * np.sin(2 * np.pi * 10 * T) * (abs(T - 30) < 3))
    assert frames[120].artefacts == Artefact.BLINK
    assert not any(frame.blink_end for frame in frames)
    assert not any(frame.repaired for frame in frames[108:129])


def test_nothing_is_repaired_before_the_wearer_has_been_seen_quiet():
    frames = run(noise(10) + blinks(np.arange(0.3, 10, 0.7), 10))
    assert all(frame.artefacts and not frame.repaired for frame in frames)


def test_the_wavelet_gives_back_what_it_does_not_shrink():
    frame_q8 = [16 * x for x in counts(noise(1, 3000))]
    assert remove_blink(frame_q8, 0, [1 << 29] * 6) == frame_q8
    assert remove_blink(frame_q8, 0, [1] * 6) is None
