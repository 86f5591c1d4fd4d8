"""`easeye inspect` against figures that were measured independently."""

import json
import shutil
from pathlib import Path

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
        ("tobii_glasses3_gazedata.jsonl.gz", 6547, 0.817, 0.87, 3.58),
        ("tobii_prolab_p1_partial_blinks.tsv.gz", 7200, 0.952, 5.90, 2.62),
        ("varjo_base.csv.gz", 4299, 0.997, 1.25, None),
        ("neon_3d_eye_states.csv.gz", 6644, 1.0, 14.36, 3.20),
        ("pupilcore_vr_gaze_positions.csv.gz", 6436, 0.626, 1.85, ...),
    ],
)
def test_vendor_gaze(easeye, name, rows, valid, vergence, pupil):
    found = inspect(easeye, real(f"gaze/vendor/{name}"))
    assert (found["kind"], found["samples"]) == ("gaze", rows)
    assert found["valid_share"] == pytest.approx(valid, abs=0.001)
    for key, wanted in (("median_vergence_deg", vergence), ("median_pupil_mm", pupil)):
        if wanted is not ...:
            assert found[key] == (wanted and pytest.approx(wanted, abs=0.011))


@pytest.mark.parametrize(
    ("name", "samples"),
    [
        ("tg_datalog_68s.txt", 34_763),
        ("eegid_40s.csv", 20_620),
        ("neuroview_15s.rawwave.csv", 7_652),
        ("raw_attention_229s.csv", 117_400),
    ],
)
def test_eeg_layouts(easeye, name, samples):
    found = inspect(easeye, real(f"mindwave/layouts/{name}"))
    assert (found["kind"], found["samples"], found["warnings"]) == ("eeg", samples, [])


def test_the_two_faulty_loggers_do_not_pass_in_silence(easeye):
    doubled = inspect(easeye, real("mindwave/layouts/unixtime_doubled_negatives_59s.csv"))
    assert (doubled["duration_s"], "twice" in doubled["warnings"][0]) == (59, True)
    code, _, err = easeye("inspect", real("mindwave/layouts/byteswapped_scaled_60s.csv"))
    assert (code, "high byte first" in err) == (2, True)


def test_tuples_in_cells_and_a_row_with_no_time(easeye):
    found = inspect(easeye, real("gaze/vendor/tobii_prosdk_4c.csv.gz"))
    assert found["duration_s"] == pytest.approx(5, abs=0.1)
    assert 2 < found["median_vergence_deg"] < 7
    assert len(found["warnings"]) == 1


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("vendor/questpro_unity.csv.gz", 5844),
        ("depth/vive_depth_raw_1p.csv.gz", 1729),
        ("lund2013/TH34_img_Europe.csv", 4988),
    ],
)
def test_a_home_made_log_needs_its_mapping(easeye, name, rows):
    path, config = real(f"gaze/{name}"), Path(__file__).with_name("layouts.toml")
    assert inspect(easeye, path, "--config", config)["samples"] == rows
    code, _, err = easeye("inspect", path)
    assert (code, "--config" in err) == (2, True)


def export(tmp_path, prefix, *names):
    for name in names:
        shutil.copy(real(f"gaze/vendor/{prefix}_{name}.csv.gz"), tmp_path / f"{name}.csv.gz")
    return tmp_path


def test_a_neon_folder_gives_its_blinks(easeye, tmp_path):
    _, out, _ = easeye("extract", "events", export(tmp_path, "neon", "3d_eye_states", "blinks"))
    starts = [float(row.split(",")[1]) for row in out.splitlines() if row.startswith("blink")]
    assert starts == pytest.approx([11.786, 12.161, 28.056], abs=0.01)


def test_a_pupil_core_folder_gives_its_pupils(easeye, tmp_path):
    alone = inspect(easeye, export(tmp_path, "pupilcore_vr", "gaze_positions"))
    assert (alone["median_pupil_mm"], "pupil_positions" in alone["warnings"][0]) == (None, True)
    assert (
        4
        < inspect(easeye, export(tmp_path, "pupilcore_vr", "pupil_positions"))["median_pupil_mm"]
        < 6
    )
