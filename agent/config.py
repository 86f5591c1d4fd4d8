"""The TOML config file. Its keys are the flags' names, and a flag overrides its key."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from .errors import BadInput, suggest
from .files.layouts import Layouts, parse_layouts
from .files.text import read_text
from .settings import Checked, Settings, setting

CONFIG_VERSION = 1


@dataclass(frozen=True)
class Config(Checked):
    eeg: str | None = setting(None, "The EEG source")
    gaze: str | None = setting(None, "The gaze source")
    broker: str | None = setting(None, "`mqtt://HOST:PORT`. Unset, states go to stdout")
    device: str | None = setting(None, "This rig's name in topics. Unset, the host's name")
    model: str | None = setting(None, "The ONNX model. Unset, the shipped prior")
    profile: str | None = setting(None, "The wearer profile. `run` keeps it up to date")
    features: bool = setting(False, "Add the features to each state")
    settings: Settings = field(default_factory=Settings)
    layouts: Layouts = ()


_SETTINGS = [spec.name for spec in fields(Settings)]
KEYS = [spec.name for spec in fields(Config) if spec.metadata] + _SETTINGS


def _build(values: Mapping[str, Any]) -> Config:
    settings = Settings(**{key: values[key] for key in _SETTINGS if key in values})
    return Config(**{k: v for k, v in values.items() if k not in _SETTINGS}, settings=settings)


def _beside(path: Path, values: dict[str, Any]) -> None:
    """Paths in the file are relative to the file, wherever the service starts."""
    for key in values.keys() & {"model", "profile"}:
        values[key] = str(path.parent / Path(values[key]).expanduser())
    for key in ("eeg", "gaze"):
        if values.get(key, "").startswith("file:"):
            values[key] = f"file:{path.parent / Path(values[key][5:]).expanduser()}"


def _read(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        values = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise BadInput(
            f"{path} is not valid TOML: {error}. Write `key = value`, with a decimal point in "
            "numbers, and text in straight quotes ('single' ones for a path with backslashes)."
        ) from None
    try:
        if (version := values.pop("version", CONFIG_VERSION)) != CONFIG_VERSION:
            raise BadInput(f"version is {version!r}, and this Easeye reads {CONFIG_VERSION}")
        values["layouts"] = parse_layouts(values.get("layouts", {}))
        for key in values:
            if key not in (known := [*KEYS, "layouts"]):
                raise BadInput(f"there is no setting {key!r}. {suggest(key, known)}")
        _build(values)
    except BadInput as error:
        raise BadInput(f"{path}: {error}") from None
    _beside(path, values)
    return values


def load_config(path: Path | None, flags: Mapping[str, Any]) -> Config:
    given = {key: value for key, value in flags.items() if key in KEYS and value is not None}
    return _build((_read(path) if path else {}) | given)
