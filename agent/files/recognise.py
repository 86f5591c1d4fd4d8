"""Opens a file as whatever it is, or says why it cannot."""

import logging
from pathlib import Path

from ..errors import BadInput
from .eeg import EegFile, recognise_eeg
from .gaze import GazeFile, recognise_gaze
from .layouts import Layouts

log = logging.getLogger(__name__)


def open_file(path: Path, layouts: Layouts = ()) -> EegFile | GazeFile:
    if file := recognise_eeg(path) or recognise_gaze(path):
        return file
    raise BadInput(
        f"{path} is in no layout that Easeye knows. EEG can be ThinkGear bytes or a hex log of "
        "them; gaze can be an SRanipal log, or a CSV with the columns t, left_yaw_deg, "
        "left_pitch_deg, right_yaw_deg and right_pitch_deg. See docs/files.md."
    )


def open_eeg(path: Path, layouts: Layouts = ()) -> EegFile:
    if isinstance(file := open_file(path, layouts), EegFile):
        return file
    raise BadInput(f"{path} holds gaze, and EEG is needed here.")


def open_gaze(path: Path, layouts: Layouts = ()) -> GazeFile:
    if isinstance(file := open_file(path, layouts), GazeFile):
        return file
    raise BadInput(f"{path} holds EEG, and gaze is needed here.")


def log_warnings(*files: EegFile | GazeFile | None) -> None:
    for file in filter(None, files):
        for warning in file.warnings:
            log.warning("%s: %s", file.path, warning)
