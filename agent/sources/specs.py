"""From a source as the user names it, such as `serial:/dev/rfcomm0`, to the source itself."""

from collections.abc import Callable
from pathlib import Path

from ..config import Config
from ..errors import BadInput
from ..files.recognise import open_eeg, open_gaze
from .base import Source
from .file_player import FilePlayer
from .serial_port import SerialPort

# Gaze that the broker link brings, which needs no source of its own.
MQTT = "mqtt"

_Makers = dict[str, tuple[str, Callable[[str, Config], Source]]]
_EEG: _Makers = {
    "serial": ("PATH", lambda path, _: SerialPort(path)),
    "file": ("PATH", lambda path, c: FilePlayer(open_eeg(Path(path).expanduser(), c.layouts))),
}
_GAZE: _Makers = {
    "file": ("PATH", lambda path, c: FilePlayer(open_gaze(Path(path).expanduser(), c.layouts))),
}


def _make(signal: str, spec: str, config: Config, makers: _Makers, *others: str) -> Source:
    scheme, _, address = spec.partition(":")
    if scheme not in makers or not address:
        forms = ", ".join([*others, *(f"{name}:{form}" for name, (form, _) in makers.items())])
        raise BadInput(f"{spec!r} is not a source of {signal}. Use one of: {forms}.")
    return makers[scheme][1](address, config)


def make_sources(config: Config) -> dict[str, Source]:
    sources, eeg, gaze = {}, config.eeg, config.gaze
    if eeg is not None:
        sources["eeg"] = _make("EEG", eeg, config, _EEG)
    if gaze is not None and gaze != MQTT:
        sources["gaze"] = _make("gaze", gaze, config, _GAZE, MQTT)
    return sources
