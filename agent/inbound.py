"""Checks the JSON that others send, and turns it into the pipeline's inputs."""

import json
from dataclasses import fields
from math import nan
from typing import Any

from .inputs import RANGES, Context, GazeSample

LARGEST_BYTES = 1 << 19
MOST_SAMPLES = 2048
_LONGEST_TEXT = 1024
_FAST_CHANGING = ("target_m", "luminance", "content_t")
_decode = json.JSONDecoder().decode


class Malformed(ValueError):
    """A message to count and drop."""


def _parse(payload: bytes) -> Any:
    if len(payload) > LARGEST_BYTES:
        raise Malformed(f"it is over {LARGEST_BYTES >> 10} KiB")
    try:
        return _decode(payload.decode().removeprefix("\ufeff"))
    except (ValueError, RecursionError):
        raise Malformed("it is not JSON in UTF-8") from None


def _object(value: Any) -> dict[str, Any]:
    if type(value) is not dict:
        raise Malformed("it is not a JSON object")
    if value.get("v", 1) != 1:
        raise Malformed("its v is not 1")
    return value


def _number(key: str, value: Any) -> float:
    if value is None or value == "" or value != value:
        return nan
    if type(value) not in (int, float) or not -1e30 <= value <= 1e30:
        raise Malformed(f"its {key} is not a finite number")
    return float(value)


def _sample(value: Any) -> GazeSample:
    get = _object(value).get
    sample = GazeSample._make(
        [
            number if type(number := get(key, nan)) is float and not abs(number) > 1e30
            else _number(key, number)
            for key in GazeSample._fields
        ]
    )  # fmt: skip
    if sample.t != sample.t:
        raise Malformed("a sample has no t")
    return sample


def gaze_samples(payload: bytes) -> list[GazeSample]:
    value = _parse(payload)
    if type(value) is not list:
        return [_sample(value)]
    if len(value) > MOST_SAMPLES:
        raise Malformed(f"it has over {MOST_SAMPLES} samples")
    return [_sample(item) for item in value]


def context(payload: bytes, retained: bool = False) -> Context:
    """A retained message is of unknown age, so its fast-changing values are left out."""
    message = _object(_parse(payload))
    values: dict[str, Any] = {}
    for key in (spec.name for spec in fields(Context)):
        value = message.get(key)
        if value in (None, "") or (retained and key in _FAST_CHANGING):
            continue
        if key in RANGES:
            low, high = RANGES[key]
            if not low <= (value := _number(key, value)) <= high:
                raise Malformed(f"its {key} is outside {low:g} to {high:g}")
        elif type(value) not in (str, int) or len(value := str(value)) > _LONGEST_TEXT:
            raise Malformed(f"its {key} is not text of at most {_LONGEST_TEXT} characters")
        values[key] = value
    return Context(**values)
