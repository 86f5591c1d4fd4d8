"""`easeye inspect` against figures that were measured independently."""

import json

import pytest

from tests.support import CAPTURES, capture, real


def inspect(easeye, *arguments):
    code, out, err = easeye("inspect", "--json", *arguments)
    assert code == 0, err
    return json.loads(out)


@pytest.mark.parametrize("name", CAPTURES)
def test_captures(easeye, name):
    found = inspect(easeye, capture(name))
    assert (found["kind"], found["samples"]) == ("eeg", CAPTURES[name])
    assert found["bad_packets"] == (34 if "lossy" in name else 0)
    assert any("277 s" in warning for warning in found["warnings"]) == ("lossy" in name)


@pytest.mark.parametrize(
    ("name", "rows", "valid", "vergence", "pupil"),
    [
        ("vive_sranipal_1.csv.gz", 1665, 0.980, 0.28, 4.13),
        ("vive_sranipal_2.csv.gz", 1337, 0.957, 0.05, 4.52),
        ("vive_sranipal_3_one_eye_lost.csv.gz", 1664, 0.007, ..., ...),
    ],
)
def test_vendor_gaze(easeye, name, rows, valid, vergence, pupil):
    found = inspect(easeye, real(f"gaze/vendor/{name}"))
    assert (found["kind"], found["samples"]) == ("gaze", rows)
    assert found["valid_share"] == pytest.approx(valid, abs=0.001)
    for key, wanted in (("median_vergence_deg", vergence), ("median_pupil_mm", pupil)):
        if wanted is not ...:
            assert found[key] == (wanted and pytest.approx(wanted, abs=0.011))
