"""Drives the pipeline from files, at full speed."""

from collections.abc import Iterable, Iterator
from heapq import merge
from operator import itemgetter

from .files.eeg import EegFile
from .files.gaze import GazeFile
from .files.timed import timed_inputs
from .inputs import Input
from .pipeline import Pipeline, Rig, State
from .signals.window import TICK_S


def file_rig(eeg: EegFile | None, gaze: GazeFile | None) -> Rig:
    if gaze is None:
        return Rig(eeg is not None)
    return Rig(eeg is not None, True, gaze.layout.true_vergence, gaze.layout.optical_axes)


def file_inputs(*files: EegFile | GazeFile | None) -> Iterator[tuple[float, Input]]:
    """Bare files share no clock, so they are taken to start together."""
    return merge(*(timed_inputs(file, TICK_S) for file in files if file), key=itemgetter(0))


def drive(pipeline: Pipeline, inputs: Iterable[tuple[float, Input]]) -> Iterator[State]:
    """Ticks four times for each second of input."""
    ticks, t = 1, 0.0
    for t, item in inputs:
        while t > ticks * TICK_S:
            yield pipeline.tick(ticks * TICK_S)
            ticks += 1
        pipeline.push(t, item)
    if t == ticks * TICK_S:
        yield pipeline.tick(t)
