"""Signals that push the core's arithmetic to its limits."""

import numpy as np
from hypothesis import strategies as st

from tests.support import counts, noise

N = np.arange(1536)


def square(hz, n=N):
    return counts(np.where(np.sin(2 * np.pi * hz * (n + 0.5) / 512) > 0, 32767, -32768))


EXTREMES = {
    "silence": counts(N * 0),
    "lowest": counts(N * 0 - 32768),
    "step_up": counts(np.where(N > 0, 32767, -32768)),
    "step_down": counts(np.where(N > 700, -32768, 32767)),
    "impulse": counts(np.where(N == 700, 32767, -32768)),
    "one_count": counts(N == 700),
    "loud_noise": counts(noise(3, 60000)),
    **{f"square_{hz}": square(hz) for hz in (0.5, 1, 4, 10, 21, 30, 35, 256)},
}
# Slow enough to wind the 0.01 Hz integrators up as far as they go.
WIND_UP = square(0.011, np.arange(512 * 200))


@st.composite
def signals(draw):
    """Stretches of noise, tone, square wave and constant, at any level."""
    parts = []
    for _ in range(draw(st.integers(2, 5))):
        n = np.arange(draw(st.integers(256, 900)))
        tone = np.sin(2 * np.pi * draw(st.floats(0.2, 256)) * n / 512)
        white = np.random.default_rng(draw(st.integers(0, 99))).normal(size=len(n))
        shape = draw(st.sampled_from([white, white + 8 * tone, tone, np.sign(tone), n * 0]))
        level = draw(st.sampled_from([1, 4, 20, 20, 60, 300, 2047, 32767, 99999]))
        parts.append(shape * level + draw(st.sampled_from([0, 0, 0, 40, -32768, 32767])))
    return counts(np.concatenate(parts))


def as_lines(frames):
    return [" ".join(map(str, (*frame[0], *frame[1], *frame[2:]))) for frame in frames]
