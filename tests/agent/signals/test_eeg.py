from array import array

import pytest

from agent.inputs import EegChunk
from agent.signals.eeg_frames import Framer
from agent.thinkgear import Decoder
from host_tools.emulators.wire import raw_packet, summary_packet
from tests.support import Stepper, counts, noise


def first_with(messages, feature):
    return next(message["t"] for message in messages if feature in message["features"])


def test_absolute_features_come_at_once_and_relative_ones_after_the_baseline():
    messages = Stepper().run(30, eeg=noise(30))
    assert first_with(messages, "log_alpha") == 1.0
    assert 20 <= first_with(messages, "relative_alpha") <= 22
    assert messages[-1]["features"]["relative_alpha"] == pytest.approx(0, abs=0.3)


def test_only_usable_signal_counts_towards_the_baseline():
    stepper = Stepper()
    stepper.push(EegChunk(array("h"), contact=200))
    assert stepper.run(10, eeg=noise(10))[-1]["signals"]["eeg"] == "no_contact"
    stepper.push(EegChunk(array("h"), contact=0))
    assert first_with(stepper.run(30, eeg=noise(30)), "relative_alpha") >= 30


def test_no_frame_across_a_gap_is_usable():
    framer = Framer()
    frames = framer.push(EegChunk(counts(noise(3.1)), gap=True))
    frames += framer.push(EegChunk(counts(noise(2, seed=1))))
    assert [frame.end_s for frame in frames if not frame.usable] == [3.25, 3.5, 3.75, 4.0]


def test_a_short_second_between_summaries_is_a_gap():
    seconds = (raw_packet(1) * count + summary_packet(0) for count in (100, 512, 512, 300, 512))
    decoder = Decoder()
    decoder.feed(b"".join(seconds))
    assert decoder.gaps == 1


def test_a_frown_does_not_read_as_comfort():
    stepper = Stepper()
    stepper.run(30, eeg=noise(30))
    last = stepper.run(20, eeg=noise(20, seed=1) + noise(20, 40, 2, (20, 120)))[-1]
    assert (last["signals"]["eeg"], last["features"]) == ("poor", {})


def test_a_silent_headset_is_lost_and_leaves_no_features():
    stepper = Stepper()
    stepper.run(5, eeg=noise(5))
    last = stepper.run(2.5)[-1]
    assert (last["signals"]["eeg"], last["score"]) == ("lost", None)
