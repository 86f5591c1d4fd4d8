"""Finds a blink in a frame, and takes it out with a wavelet threshold.

This is the one-channel form of wavelet-ICA (Castellanos and Makarov 2006). The wavelet is the
interpolating (4, 4) one, by lifting, with its ends mirrored.
"""

from ._spec import BANDS, FRAME, SCALES, Limit

_BLOCK = 16
_LEVELS = 6


def find_blink(frame_q8: list[int]) -> tuple[int, int, int]:
    """The fall in counts, start and end of the largest swing from a peak to a trough.

    Only peaks in one hop of the frame count, so each is found once: those with 0.2 s after them.
    """
    blocks = [
        sum(x >> 4 for x in frame_q8[at : at + _BLOCK]) >> 8 for at in range(0, FRAME, _BLOCK)
    ]
    best = (0, 0, 0)
    for peak in range(18, 26):
        top, after = blocks[peak], blocks[peak + 1 : peak + 7]
        if top > max(blocks[peak - 7 : peak]) and top >= max(after) and top - min(after) > best[0]:
            trough, start = peak + 1 + after.index(min(after)), peak - 1
            while start > peak - 5 and blocks[start - 1] < blocks[start]:
                start -= 1
            best = (top - min(after), start * _BLOCK, (2 * trough - peak + 1) * _BLOCK)
    return best


def _root(value: int) -> int:
    root, bit = 0, 1 << 15
    while bit:
        if (root + bit) * (root + bit) <= value:
            root += bit
        bit >>= 1
    return root


def _between(values: list[int], before: int) -> list[int]:
    """Sixteen times the cubic midpoints of `values`, from `before` mirrored ones ahead of them."""
    padded = [values[1], values[0]][2 - before :] + values + [values[-1], values[-2]]
    return [
        9 * (padded[i + 1] + padded[i + 2]) - padded[i] - padded[i + 3] for i in range(len(values))
    ]


def remove_blink(frame_q8: list[int], mean_q8: int, quiet_q8: list[int]) -> "list[int] | None":
    """Shrinks each slow coefficient that stands out to the size that quiet signal would have.

    Zeroing it would take the brain's share away too. `quiet_q8` holds the wearer's band powers.
    Gives None if too little of the frame was quiet.
    """
    smooth = [(x - mean_q8) >> 4 for x in frame_q8]
    scales = []
    for _ in range(_LEVELS):
        even = smooth[0::2]
        detail = [x - (guess >> 4) for x, guess in zip(smooth[1::2], _between(even, 1))]
        smooth = [x + (lift >> 5) for x, lift in zip(even, _between(detail, 2))]
        scales.append(detail)
    scales.append(smooth)

    shrunk = 0
    for scale, (band, size_q4, limit_q4) in zip(scales[-len(SCALES) :], SCALES):
        usual = _root(quiet_q8[BANDS.index(band)]) * size_q4 >> 4
        for i, x in enumerate(scale):
            if abs(x) > usual * limit_q4 >> 4:
                scale[i] = usual if x > 0 else -usual
                shrunk += 1
    if shrunk > Limit.MOST_SHRUNK:
        return None

    smooth = scales.pop()
    for detail in reversed(scales):
        even = [x - (lift >> 5) for x, lift in zip(smooth, _between(detail, 2))]
        odd = [x + (guess >> 4) for x, guess in zip(detail, _between(even, 1))]
        smooth = [x for pair in zip(even, odd) for x in pair]
    return [x * 16 for x in smooth]
