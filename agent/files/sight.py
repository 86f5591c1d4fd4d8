"""From a layout's columns to lines of sight: degrees, positive to the wearer's right and up."""

import numpy as np

from .layouts import Eye, Layout
from .table import Block, Column

_AXES = {
    "right": (0, 1),
    "left": (0, -1),
    "up": (1, 1),
    "down": (1, -1),
    "forward": (2, 1),
    "back": (2, -1),
}


def _angles(vector: list[Column], axes: tuple[str, ...]) -> tuple[Column, Column]:
    parts = {_AXES[way][0]: _AXES[way][1] * part for way, part in zip(axes, vector, strict=True)}
    right, up, forward = parts[0], parts[1], np.where(parts[2] > 0, parts[2], np.nan)
    yaw, pitch = np.arctan2(right, forward), np.arctan2(up, np.hypot(right, forward))
    return np.degrees(yaw), np.degrees(pitch)


def eye_columns(block: Block, eye: Eye, layout: Layout) -> tuple[Column, Column, Column]:
    """Yaw, pitch and pupil, with NaN wherever the tracker did not measure them."""
    missing = np.full(len(block[layout.time]), np.nan)
    if eye.direction:
        yaw, pitch = _angles([block.get(name, missing) for name in eye.direction], layout.axes)
    else:
        yaw, pitch = block.get(eye.yaw, missing), block.get(eye.pitch, missing)
    pupil = block.get(eye.pupil, missing)
    pupil = np.where(pupil > 0, pupil, np.nan)
    if eye.valid in block:
        flags = np.nan_to_num(block[eye.valid]).clip(0, 2**31).astype(np.int64)
        valid = flags & layout.valid_bits == layout.valid_bits
        yaw, pitch, pupil = (np.where(valid, column, np.nan) for column in (yaw, pitch, pupil))
    return yaw, pitch, pupil
