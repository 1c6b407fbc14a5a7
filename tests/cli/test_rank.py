"""The command line states the rank of what it writes."""

import json

import pytest

from mne_robustica import datasets
from mne_robustica._cleaning import sampling
from mne_robustica._cleaning.run import blocks
from tests.cli.helpers import run, saved, summary, write
from tests.cli.test_bids_sidecars import clean


def deficient(duration):
    """Simulate 32 channels of rank 30."""
    raw = datasets.simulate_eeg(duration=duration, sfreq=128, artifacts=["eog"]).raw
    raw.info["bads"], raw.info["line_freq"] = ["C3"], 50
    return raw.pick("eeg").interpolate_bads().set_eeg_reference()


def test_the_sidecar_has_it(tmp_path, out):
    folder = write(deficient(30), tmp_path / "in", "01", "rest").directory
    clean(folder, out, "--mode", "components")
    (file,) = out.rglob("*_desc-clean_eeg.json")
    assert summary(out)[0]["n_removed"] == "1"
    assert json.loads(file.read_text())["Rank"] == {"eeg": 29}


@pytest.mark.parametrize(("mode", "rank"), [("components", 29), ("targeted", 30)])
def test_a_long_file_has_it(out, monkeypatch, mode, rank):
    monkeypatch.setattr(sampling, "FIT_SECONDS", 40)
    monkeypatch.setattr(blocks, "BLOCK_SECONDS", 30)
    file = saved(deficient(90), out.with_name("a.fif"))
    assert run("clean", file, "--out", out, "--mode", mode, "--no-report") == 0
    (row,) = summary(out)
    assert row["fit_seconds"] == "40"
    assert row["rank"] == str(rank)


def test_the_sidecar_has_it_for_the_average_reference_too(small_eeg, tmp_path, out):
    clean(
        write(small_eeg, tmp_path / "in", "01", "rest").directory,
        out,
        "--mode",
        "targeted",
    )
    (file,) = out.rglob("*_desc-clean_eeg.json")
    fields = json.loads(file.read_text())
    assert (fields["Rank"], fields["RankWithAverageReference"]) == (
        {"eeg": 8},
        {"eeg": 7},
    )
