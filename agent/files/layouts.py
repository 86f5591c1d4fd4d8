"""Gaze layouts as data: which columns hold what, in which units, along which axes."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "100ns": 1e-7, "ns": 1e-9}


@dataclass(frozen=True)
class Eye:
    """One eye's columns."""

    yaw: str = ""
    pitch: str = ""
    direction: tuple[str, ...] = ()
    pupil: str = ""
    valid: str = ""

    @property
    def sight(self) -> tuple[str, ...]:
        """The columns without which there is no line of sight."""
        return self.direction or ((self.yaw,) if self.yaw else ())


@dataclass(frozen=True)
class Layout:
    name: str
    time: str
    left: Eye = field(default_factory=Eye)
    right: Eye = field(default_factory=Eye)
    time_unit: str = "s"
    axes: tuple[str, ...] = ("right", "up", "forward")
    valid_bits: int = 0
    target: str = ""
    luminance: str = ""
    true_vergence: bool = False
    optical_axes: bool = False

    def columns(self) -> Iterator[str]:
        yield from filter(None, (self.time, self.target, self.luminance))
        for eye in (self.left, self.right):
            for spec in fields(eye):
                value = getattr(eye, spec.name)
                yield from value if isinstance(value, tuple) else filter(None, [value])


Layouts: TypeAlias = tuple[Layout, ...]


def parse_layout(name: str, values: Mapping[str, Any]) -> Layout:
    def frozen(table: Mapping[str, Any]) -> dict[str, Any]:
        return {k: tuple(v) if isinstance(v, list) else v for k, v in table.items()}

    eyes: dict[str, Any] = {side: Eye(**frozen(values.get(side, {}))) for side in ("left", "right")}
    return Layout(name=name, **frozen(values) | eyes)


@cache
def known_layouts() -> tuple[Layout, ...]:
    tables = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
    return tuple(parse_layout(name, values) for name, values in tables.items())
