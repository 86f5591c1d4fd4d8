import random
import re
from array import array

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp_fixed._native import raw_run
from dsp_fixed.thinkgear import GAP, Parser, _raw_run_in_python, packet
from host_tools.emulators.wire import raw_packet
from tests.support import CAPTURES, capture, real


def parse(*pieces):
    parser, samples, rows = Parser(), [], []
    for piece in pieces:
        new_samples, new_rows = parser.feed(piece)
        rows += [(len(samples) + at, code, value) for at, code, value in new_rows]
        samples += new_samples
    return samples, rows, parser.bad_checksums, parser.bad_rows


def capture_bytes(name):
    data = capture(name).read_bytes()
    return bytes.fromhex(re.sub(r"\S+:", "", data.decode())) if name.endswith(".txt") else data


@pytest.mark.parametrize("name", CAPTURES)
def test_real_captures_give_their_known_counts_however_they_are_cut(name):
    data = capture_bytes(name)
    cuts = sorted(random.Random(0).sample(range(len(data)), len(data) // 40))
    whole = parse(data)
    assert len(whole[0]) == CAPTURES[name]
    assert whole[2] == (34 if "lossy" in name else 0)
    assert parse(*(data[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True))) == whole


def test_samples_equal_the_vendor_drivers_own_decoding():
    log = real("mindwave/layouts/tg_datalog_68s.txt").read_text()
    expected = [int(value) for value in re.findall(r"\[80\]\s+(-?\d+)", log)]
    assert parse(capture_bytes("logged_68s.hex.txt"))[0] == expected


@pytest.mark.parametrize(
    ("text", "sample"),
    [
        ("AA AA 04 80 02 FF FF 7F", -1),
        ("AA AA 04 80 02 F8 00 85", -2048),
        ("AA AA 04 80 02 80 00 FD", -32768),
        ("AA AA 04 80 02 AA AA 29", -21846),
        ("AA AA 04 80 02 00 D3 AA", 211),
        ("AA AA AA 04 80 02 00 D3 AA", 211),
    ],
)
def test_raw_values_are_big_endian_twos_complement(text, sample):
    assert parse(bytes.fromhex(text) * 2) == ([sample] * 2, [], 0, 0)


def test_the_rows_that_a_mobile_plus_opens_with_lose_nothing():
    data = bytes.fromhex("AA AA 02 BA 04 41 AA AA 02 BC 04 3F") + raw_packet(7) * 512
    assert parse(data) == ([7] * 512, [], 0, 2)


def test_damage_is_counted_and_marked_and_invents_no_sample():
    flipped = bytearray(raw_packet(9))
    flipped[6] ^= 4
    data = bytes.fromhex("AA AA 02 80 00 7F") + flipped + raw_packet(1)
    assert parse(data) == ([1], [(0, GAP, b"")], 1, 1)


def test_extended_rows_are_skipped_and_their_neighbours_kept():
    rows = bytes.fromhex("55 02 C8  55 55 80 02 00 05  02 1A  80 02 00 06")
    assert parse(packet(rows)) == ([6], [(0, 0x02, b"\x1a")], 0, 0)


PIECES = st.one_of(
    st.binary(max_size=12),
    st.just(b"\xaa"),
    st.just(b"\xaa\xaa"),
    st.binary(max_size=12).map(packet),
    st.integers(-32768, 32767).map(raw_packet),
)


@given(st.lists(PIECES, max_size=30).map(b"".join))
def test_any_bytes_parse_the_same_whole_and_singly_and_the_parser_recovers(data):
    data += raw_packet(5) * 44
    whole = parse(data)
    assert parse(*(data[i : i + 1] for i in range(len(data)))) == whole
    assert whole[0][-22:] == [5] * 22


@given(st.lists(st.integers(-32768, 32767), max_size=20), st.binary(max_size=9), st.integers(0, 9))
def test_the_inner_loop_is_the_same_in_c_and_in_python(values, tail, at):
    data = b"".join(map(raw_packet, values)) + tail
    ours, theirs = array("h"), array("h")
    assert raw_run(data, at, ours) == _raw_run_in_python(data, at, theirs)
    assert ours == theirs
