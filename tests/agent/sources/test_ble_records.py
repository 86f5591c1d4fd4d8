import pytest

from agent.sources.base import SourceError
from agent.sources.ble_records import RAW_RECORD, START_ESENSE, START_RAW, Mobile2Parser, command
from tests.support import counts, noise


def feed(rate_hz, swap=False):
    parser, samples = Mobile2Parser(), counts(noise(20, rms=60))
    if swap:
        samples.byteswap()
    records = [RAW_RECORD.pack(*samples[at : at + 10]) for at in range(0, len(samples), 10)]
    chunks = [c for n, record in enumerate(records) for c in parser.raw(10 * n / rate_hz, record)]
    return samples, chunks


def test_commands_and_the_captured_esense_record():
    assert [command(op)[-1] for op in (START_RAW, START_ESENSE)] == [0xE9, 0xE7]
    record = bytes.fromhex("0000EA00000233 0440052F") + bytes(9)
    assert Mobile2Parser().esense(record)[0].contact == 0x33


def test_plausible_records_pass_whole():
    samples, chunks = feed(514)
    assert [sample for chunk in chunks for sample in chunk.samples] == list(samples)
    assert not any(chunk.gap for chunk in chunks)


@pytest.mark.parametrize(
    ("rate_hz", "swap", "cause"), [(256, False, "256 samples"), (512, True, "not EEG")]
)
def test_another_rate_or_layout_is_refused(rate_hz, swap, cause):
    with pytest.raises(SourceError, match=cause):
        feed(rate_hz, swap)
