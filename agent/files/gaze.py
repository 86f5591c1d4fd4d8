"""Recognises a gaze file, and streams it as samples on a clock that starts at zero."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..errors import BadInput
from ..inputs import RANGES, GazeSample
from .layouts import SECONDS, Layout, known_layouts
from .sight import eye_columns
from .table import Block, Column, Table, find_table
from .text import Warnings, encoding_of, read_head

_POSSIBLE_HZ = (2.0, 2500.0)
_LEAST_HZ = 25.0
_LONGEST_PAUSE_S = 600.0


class _Timeline:
    """Starts at zero, and closes up a clock that was reset or leapt ahead."""

    def __init__(self, file: "GazeFile") -> None:
        self._file = file
        self._unit_s = SECONDS[file.layout.time_unit]
        self._origin: float | None = None
        self._last_s = self._shift_s = 0.0

    def place(self, stamps: Column) -> Column:
        if self._origin is None:
            self._origin = float(stamps[0])
            self._check_rate(np.diff(stamps) * self._unit_s)
        t = (stamps - self._origin) * self._unit_s
        steps = np.diff(t, prepend=self._last_s)
        jumps = (steps < -1) | (steps > _LONGEST_PAUSE_S)
        shifts = self._shift_s + np.cumsum(np.where(jumps, 1 - steps, 0))
        self._last_s, self._shift_s = float(t[-1]), float(shifts[-1])
        if jumps.any():
            self._file.warnings.add("its clock jumps; each jump is read as a pause of 1 s")
        return np.asarray(t + shifts)

    def _check_rate(self, steps_s: Column) -> None:
        file = self._file
        name, unit = file.layout.time, file.layout.time_unit
        if len(steps_s) < 3:
            return
        if np.mean(steps_s == 0) > 0.6:
            raise BadInput(
                f"{file.path}: most values of {name} repeat. A spreadsheet may have rounded them: "
                "use the file as the tracker saved it."
            )
        rate_hz = 1 / np.median(abs(steps_s[steps_s != 0]))
        if np.mean(steps_s < 0) > 0.6:
            raise BadInput(f"{file.path}: {name} runs backwards. Sort the rows oldest first.")
        if not _POSSIBLE_HZ[0] < rate_hz < _POSSIBLE_HZ[1]:
            raise BadInput(
                f"{file.path}: read in {unit}, {name} gives {rate_hz:.3g} samples a second. "
                f"Is it in another unit? Convert it to {unit}."
            )
        if rate_hz < _LEAST_HZ:
            file.warnings.add(f"{rate_hz:.0f} Hz is too slow to find fixations and blinks well")


@dataclass
class GazeFile:
    """The warnings are whole once the file has been read to its end."""

    path: Path
    layout: Layout
    table: Table
    warnings: Warnings = field(default_factory=Warnings)

    def blocks(self) -> Iterator[Column]:
        """Arrays with a row for each field of `GazeSample`."""
        layout, timeline = self.layout, _Timeline(self)
        columns = {name for name in layout.columns() if self.table.has(name)}
        flags = {layout.left.valid, layout.right.valid}
        for block in self.table.blocks(columns, self.warnings, flags):
            timed = abs(block[layout.time]) < 1e30
            if not timed.all():
                self.warnings.add("rows with no time are left out")
                block = {name: column[timed] for name, column in block.items()}
            if timed.any():
                with np.errstate(all="ignore"):
                    samples = self._convert(block, timeline.place(block[layout.time]))
                yield samples

    def samples(self) -> Iterator[list[GazeSample]]:
        for block in self.blocks():
            yield list(map(GazeSample._make, block.T.tolist()))

    def _convert(self, block: Block, t: Column) -> Column:
        layout, missing = self.layout, np.full(len(t), np.nan)
        *left, left_pupil = eye_columns(block, layout.left, layout)
        *right, right_pupil = eye_columns(block, layout.right, layout)
        angles = self._within([*left, *right], "angle_deg", "angles", "degrees")
        pupils = self._within([left_pupil, right_pupil], "pupil_mm", "pupil sizes", "mm")
        scene = [block.get(name, missing) for name in (layout.target, layout.luminance)]
        return np.array([t, *angles, *pupils, *scene])

    def _within(self, columns: list[Column], limits: str, what: str, unit: str) -> Column:
        values, (low, high) = np.array(columns), RANGES[limits]
        outside = (values < low) | (values > high)
        if outside.sum() > 0.2 * (~np.isnan(values)).sum():
            self.warnings.add(
                f"many {what} are outside {low:g} to {high:g} and left out: are they in {unit}?"
            )
        return np.where(outside, np.nan, values)


def _fitting(table: Table, layouts: Sequence[Layout]) -> Layout | None:
    for layout in layouts:
        sights = (layout.left.sight, layout.right.sight, (layout.target,) if layout.target else ())
        if table.has(layout.time) and any(sight and all(map(table.has, sight)) for sight in sights):
            return layout
    return None


def recognise_gaze(path: Path) -> GazeFile | None:
    layouts = known_layouts()
    if not encoding_of(read_head(path)):
        return None
    table = find_table(path, lambda table: _fitting(table, layouts))
    layout = table and _fitting(table, layouts)
    return GazeFile(path, layout, table) if table and layout else None
