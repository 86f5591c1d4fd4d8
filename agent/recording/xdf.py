"""XDF's chunks, as far as a recording uses them. Every sample carries its own timestamp."""

import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

MAGIC = b"XDF:"
FILE_HEADER, STREAM_HEADER, SAMPLES, CLOCK_OFFSET, BOUNDARY, STREAM_FOOTER = range(1, 7)
_BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_CODES = {"int16": "h", "double64": "d"}
_LARGEST_CHUNK = 1 << 26


class Stream(NamedTuple):
    id: int
    name: str
    type: str
    format: str
    labels: Sequence[str]
    rate_hz: int = 0
    unit: str = ""

    @property
    def row(self) -> struct.Struct:
        """The size of the timestamp, the timestamp, and the values of a numeric sample."""
        return struct.Struct(f"<Bd{len(self.labels)}{_CODES[self.format]}")


def chunk(tag: int, content: bytes) -> bytes:
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def _xml(tag: int, prefix: bytes, body: str) -> bytes:
    return chunk(tag, prefix + f'<?xml version="1.0"?><info>{body}</info>'.encode())


def file_header(extra: str) -> bytes:
    return MAGIC + _xml(FILE_HEADER, b"", f"<version>1.0</version>{extra}")


def stream_header(stream: Stream) -> bytes:
    unit = stream.unit and f"<unit>{stream.unit}</unit>"
    channels = "".join(f"<channel><label>{name}</label>{unit}</channel>" for name in stream.labels)
    body = (
        f"<name>{stream.name}</name><type>{stream.type}</type>"
        f"<channel_count>{len(stream.labels)}</channel_count>"
        f"<nominal_srate>{stream.rate_hz}</nominal_srate>"
        f"<channel_format>{stream.format}</channel_format>"
        f"<desc><channels>{channels}</channels></desc>"
    )
    # Every stream is already on one clock.
    offset = chunk(CLOCK_OFFSET, struct.pack("<Idd", stream.id, 0, 0))
    return _xml(STREAM_HEADER, struct.pack("<I", stream.id), body) + offset


def stream_footer(stream: Stream, first_t: float, last_t: float, count: int) -> bytes:
    body = (
        f"<first_timestamp>{first_t}</first_timestamp><last_timestamp>{last_t}</last_timestamp>"
        f"<sample_count>{count}</sample_count>"
    )
    return _xml(STREAM_FOOTER, struct.pack("<I", stream.id), body)


def boundary() -> bytes:
    """Where other readers pick up again after damage."""
    return chunk(BOUNDARY, _BOUNDARY_MARK)


def text_sample(t: float, text: str) -> bytes:
    data = text.encode()
    return struct.pack("<BdBI", 8, t, 4, len(data)) + data


def stamp(sample: bytes) -> float:
    return float(struct.unpack_from("<d", sample, 1)[0])


def samples(stream: Stream, packed: list[bytes]) -> bytes:
    return chunk(SAMPLES, struct.pack("<IBI", stream.id, 4, len(packed)) + b"".join(packed))


def read_chunks(blocks: Iterable[bytes]) -> Iterator[tuple[int, bytes]]:
    """The tag and content of each. Raises ValueError where the file is cut off or damaged."""
    held, at = bytearray(), len(MAGIC)
    for block in blocks:
        held += block
        while len(held) - at >= 7:
            width, size, tag = struct.unpack_from("<BIH", held, at)
            if width != 4 or not 2 <= size <= _LARGEST_CHUNK:
                raise ValueError("a chunk has no length")
            if len(held) - at < 5 + size:
                break
            yield tag, bytes(held[at + 7 : at + 5 + size])
            at += 5 + size
        done = min(at, len(held))
        del held[:done]
        at -= done
    if held:
        raise ValueError("the last chunk is cut off")


def read_texts(body: bytes) -> Iterator[tuple[float, bytes]]:
    at = 0
    while at < len(body):
        _, t, _, size = struct.unpack_from("<BdBI", body, at)
        yield t, body[at + 14 : at + 14 + size]
        at += 14 + size
