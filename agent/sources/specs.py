"""From a source as the user names it, such as `serial:/dev/rfcomm0`, to the source itself."""

from collections.abc import Callable
from pathlib import Path

from ..errors import BadInput
from ..files.recognise import open_eeg, open_gaze
from .base import Source
from .file_player import FilePlayer
from .serial_port import SerialPort

# Gaze that the broker link brings, which needs no source of its own.
MQTT = "mqtt"

_Makers = dict[str, tuple[str, Callable[[str], Source]]]
_EEG: _Makers = {
    "serial": ("PATH", SerialPort),
    "file": ("PATH", lambda path: FilePlayer(open_eeg(Path(path).expanduser()))),
}
_GAZE: _Makers = {
    "file": ("PATH", lambda path: FilePlayer(open_gaze(Path(path).expanduser()))),
}


def _make(signal: str, spec: str, makers: _Makers, *others: str) -> Source:
    scheme, _, address = spec.partition(":")
    if scheme not in makers or not address:
        forms = ", ".join([*others, *(f"{name}:{form}" for name, (form, _) in makers.items())])
        raise BadInput(f"{spec!r} is not a source of {signal}. Use one of: {forms}.")
    return makers[scheme][1](address)


def make_sources(eeg: str | None, gaze: str | None) -> dict[str, Source]:
    sources = {}
    if eeg is not None:
        sources["eeg"] = _make("EEG", eeg, _EEG)
    if gaze is not None and gaze != MQTT:
        sources["gaze"] = _make("gaze", gaze, _GAZE, MQTT)
    return sources
