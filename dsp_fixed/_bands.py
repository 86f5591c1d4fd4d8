"""From a spectrum to median band powers and their ratios."""

from ._spec import BAND_BINS, BANDS, FIRST_BIN, RATIO_TERMS

_RATIO_MAX = 0xFFFFFFFF


def band_powers(spectrum_q24: list[int]) -> tuple[int, ...]:
    """The median of each band's bins, in Q16. An even count takes the mean of the middle two."""
    powers = []
    for _, first, last in BAND_BINS:
        bins = sorted(spectrum_q24[first - FIRST_BIN : last - FIRST_BIN + 1])
        powers.append((bins[(len(bins) - 1) // 2] + bins[len(bins) // 2] + 256) >> 9)
    return tuple(powers)


def band_ratios(bands_q16: tuple[int, ...]) -> tuple[int, ...]:
    ratios = []
    for _, summed, divisor in RATIO_TERMS:
        above = sum(bands_q16[BANDS.index(name)] for name in summed)
        below = bands_q16[BANDS.index(divisor)]
        while above >> 47:
            above, below = above >> 1, below >> 1
        ratios.append(min((above << 16) // max(below, 1), _RATIO_MAX))
    return tuple(ratios)
