"""Samples as the bytes that a device or a renderer would send."""

import json
from collections.abc import Iterable

from agent.inputs import GazeSample
from dsp_fixed import RATE_HZ
from dsp_fixed.thinkgear import packet


def raw_packet(sample: int) -> bytes:
    return packet(b"\x80\x02" + sample.to_bytes(2, "big", signed=True))


def summary_packet(contact: int) -> bytes:
    """Easeye reads only the contact from this, so the headset's own measures are left at zero."""
    return packet(bytes([0x02, contact, 0x83, 24, *bytes(24), 0x04, 0, 0x05, 0]))


class ThinkGearEncoder:
    def __init__(self) -> None:
        self._count = 0

    def encode(self, samples: Iterable[int], contact: int = 0) -> bytes:
        packets = []
        for sample in samples:
            packets.append(raw_packet(sample))
            self._count += 1
            if self._count % RATE_HZ == 0:
                packets.append(summary_packet(contact))
        return b"".join(packets)


def gaze_json(sample: GazeSample) -> str:
    return json.dumps({key: value for key, value in sample._asdict().items() if value == value})


def gaze_csv(samples: Iterable[GazeSample]) -> str:
    rows = (",".join(f"{v:.9g}" if v == v else "" for v in sample) for sample in samples)
    return "\n".join([",".join(GazeSample._fields), *rows, ""])
