"""Long recordings, cleaned from disk. Here 40 s are fitted, and a block has 30 s."""

import datetime
import re

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_robustica import datasets, read_cleaner, remove_artifacts
from mne_robustica._batch.loading import read_recording
from mne_robustica._cleaning import sampling
from mne_robustica._cleaning.run import blocks
from mne_robustica._cleaning.run.offline import clean_copy
from tests.cli.helpers import read_cleaned, rows_of, run, saved, summary, text_of, write
from tests.helpers import may_warn

NAMES = ["Fp1", "Fp2", "F7", "F8", "T7", "T8", "Cz", "Pz", "O1", "O2"]
SFREQ = 128


@pytest.fixture(autouse=True)
def scaled_down(monkeypatch):
    monkeypatch.setattr(sampling, "FIT_SECONDS", 40)
    monkeypatch.setattr(sampling, "SEGMENT_SECONDS", 10)
    monkeypatch.setattr(blocks, "BLOCK_SECONDS", 30)


@pytest.fixture(scope="module")
def simulated():
    """Two minutes with blinks and line noise, and the same without."""
    return [
        datasets.simulate_eeg(duration=120, sfreq=SFREQ, artifacts=x).raw.pick(NAMES)
        for x in (["eog", "line"], [])
    ]


@pytest.fixture
def raw(simulated):
    return simulated[0].copy()


def during(start, stop):
    return slice(start * SFREQ, stop * SFREQ)


def clean(raw, out, *words):
    file = saved(raw, out.with_name("a.fif"))
    assert run("clean", file, "--out", out, *words) == 0
    return mne.io.read_raw(out / "a-clean_raw.fif")


def whole(out, file="a.fif"):
    given = mne.io.read_raw(out.with_name(file), preload=True, verbose="error")
    return remove_artifacts(given, cleaner=read_cleaner(out / "a-cleaner.npz"))


def assert_alike(found, expected, mode):
    """In the targeted mode, a frame at a threshold may go either way."""
    found, expected = found.get_data(), expected.get_data()
    assert_allclose(found, expected, atol=1e-5 if mode == "targeted" else 1e-9)
    assert np.nanstd(found - expected) < 2e-7


@pytest.mark.parametrize("mode", ["components", "targeted"])
def test_blocks_give_what_the_whole_gives(raw, out, monkeypatch, mode):
    raw.crop(1.5).set_annotations(mne.Annotations([29, 70], [2, 0], ["task", "go"]))
    if mode == "targeted":
        raw.set_meas_date(datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC))
    sizes, read = [], mne.io.BaseRaw._read_segment

    def counting(*args, **options):
        sizes.append((data := read(*args, **options)).shape[1])
        return data

    with monkeypatch.context() as patch:
        patch.setattr(mne.io.BaseRaw, "_read_segment", counting)
        found = clean(raw, out, "--mode", mode, "--no-report")
    assert max(sizes) < raw.n_times / 2
    expected, (row,) = whole(out), summary(out)
    assert_alike(found, expected.inst, mode)
    assert found.first_samp == raw.first_samp
    assert_allclose(found.annotations.onset, raw.annotations.onset)
    for name in ("usable_before", "usable_after", "eog_removed", "brain_removed"):
        assert float(row[name]) == pytest.approx(expected.quality[name], abs=0.06)
    repairs = rows_of(out / "a-repairs.tsv")
    blinks = [float(x["onset"]) for x in repairs if x["description"] == "eog"]
    onsets = expected.repairs.onset - raw.first_time * (mode == "targeted")
    assert_allclose(blinks, onsets[expected.repairs.description == "eog"], atol=0.51)


def test_blinks_that_start_late_are_fitted_too(simulated, raw, out):
    truth = simulated[1].get_data()
    raw[:, during(0, 60)] = truth[:, during(0, 60)]
    found = clean(raw, out, "--mode", "targeted")
    before, after = (np.std((x.get_data() - truth)[:2]) for x in (raw, found))
    assert after < 0.25 * before
    assert "40 s were fitted" in text_of(out / "a-report.html")
    assert "For 1 long recording" in text_of(out / "index.html")


def test_a_drifting_bad_channel_leaves_no_step_at_the_seams(raw, out):
    noise = np.random.default_rng(0).standard_normal(raw.n_times)
    raw["Cz"] = 3e-4 * noise + 1e-4 * raw.times
    found = clean(raw, out, "--mode", "targeted", "--no-report")
    assert summary(out)[0]["interpolated"] == "Cz"
    assert np.ptp(found.get_data("Cz")) < 1e-4
    spans = [x for x in rows_of(out / "a-repairs.tsv") if x["channels"] == "Cz"]
    assert [(x["onset"], x["duration"]) for x in spans] == [("0.0", "120.0")]


@pytest.mark.parametrize("mode", ["components", "targeted"])
def test_whole_blocks_that_are_bad_or_flat(raw, out, mode):
    raw.set_eeg_reference(verbose="error")
    raw.set_annotations(mne.Annotations([0], [45], ["BAD_setup"]))
    raw[:, during(5, 6)], raw[:, during(78, 120)] = np.nan, 0.0
    found = clean(raw, out, "--mode", mode, "--no-report")
    expected = whole(out).inst
    assert_alike(found, expected, mode)
    if mode == "components":  # the whole takes that end for padding, and leaves it
        expected.annotations.append(78, 42, "BAD_flat")
    assert list(found.annotations.description) == list(expected.annotations.description)
    assert_allclose(found.annotations.onset, expected.annotations.onset, atol=0.01)


@pytest.mark.parametrize("mode", ["components", "targeted"])
def test_faults_that_cross_a_seam_are_one_span_each(simulated, raw, out, mode):
    raw[:, during(18, 42)], raw["Pz", during(78, 102)] = 0.0, 0.1875
    found = clean(raw, out, "--mode", mode, "--no-report")
    spans = [
        (x["description"], round(float(x["onset"])), int(float(x["duration"]) + 0.1))
        for x in rows_of(out / "a-repairs.tsv")
        if float(x["duration"]) > 20 and x["description"] not in ("eog", "line")
    ]
    kind = "channel" if mode == "targeted" else "BAD_channel"
    assert spans == [("BAD_flat", 18, 24), (kind, 78, 24)]
    assert all(x in summary(out)[0]["warnings"] for x in ("dropouts", "Pz (stuck"))
    errors = (found.get_data() - simulated[1].get_data())[:, during(45, 120)]
    assert np.abs(errors[np.array(NAMES) != "Pz"]).max() < 1e-4
    assert (np.abs(errors).max() < 1e-4) == (mode == "targeted")


@pytest.mark.parametrize("mode", ["components", "targeted"])
def test_a_warning_gives_the_whole_span_of_a_fault(raw, out, mode):
    raw["Cz", during(85, 120)] = 0.0
    clean(raw, out, "--mode", mode, "--no-report")
    (span,) = re.findall(r"Cz \(stuck from (\S+) s to (\S+) s", str(summary(out)))
    assert_allclose(np.array(span, float), [85, 120], atol=0.6)


def test_noise_that_the_fit_did_not_see_stays_in_its_channel(raw, out):
    expected = clean(raw, out, "--mode", "components", "--no-report").get_data()
    # The fit takes 0-10, 37-47, 73-83 and 110-120 s.
    noise = 3e-4 * np.random.default_rng(0).standard_normal(20 * SFREQ)
    raw["Fp1", during(50, 70)] = raw.get_data("Fp1")[:, during(50, 70)] + noise
    found = clean(raw, out, "--mode", "components", "--no-report", "--overwrite")
    moved = (found.get_data() - expected)[:, during(50, 70)].std(axis=1)
    assert moved[0] > 2.5e-4
    assert moved[1:].max() < 1e-5
    assert "Fp1 (noisy from 4" in summary(out)[0]["warnings"]


def test_messages_give_the_recordings_own_times(raw, out):
    noise = 5e-3 * np.random.default_rng(0).standard_normal((len(NAMES), SFREQ))
    raw[:, during(45, 46)] = raw[:, during(104, 105)] = noise
    clean(raw, out, "--no-report")
    (told,) = re.findall(r"repaired, from (\d+)\.\d+ s, (\d+)", str(summary(out)))
    assert told == ("44", "103")
    for second in (77, 100):  # within the fit's stretches, and outside them
        broken = raw.copy()
        broken["O1", during(second, second + 1)] = np.nan
        file = saved(broken, out.with_name("a.fif"))
        assert run("clean", file, "--out", out, "--overwrite") == 1
        assert f"O1 at {second}.000 s" in summary(out)[0]["message"]


def test_brain_signal_that_goes_in_one_block_is_told(raw, out):
    pattern = np.array([-0.2, -0.2, -0.2, -0.2, 0, 0, 0.4, 1, 0.8, 0.8])  # posterior
    data, times = raw.get_data(), raw.times[during(108, 120)]
    data[:, during(108, 120)] += 1e-4 * np.outer(pattern, np.sin(2 * np.pi * 3 * times))
    raw[:] = data
    clean(raw, out, "--no-report")
    assert "Brain signal" not in summary(out)[0]["warnings"]
    cleaner = read_cleaner(out / "a-cleaner.npz")
    weights = cleaner.ica_.get_sources(raw).get_data()[:, during(108, 120)].std(axis=1)
    cleaner.labels = ["brain"] * len(weights)
    cleaner.labels[weights.argmax()] = "eog"
    cleaner.save(out / "a-cleaner.npz", overwrite=True)
    assert run("clean", out.with_name("a.fif"), "--out", out, "--no-report") == 0
    (row,) = summary(out)
    assert float(row["brain_removed"]) > 0.6
    assert re.search(r"Brain signal may .*? block from 90 s", row["warnings"])
    assert "in components.tsv" in row["warnings"]
    assert "cleaned." not in row["warnings"]  # which is Python's name


@pytest.mark.parametrize("fault", [KeyboardInterrupt, OSError("No space left")])
def test_a_run_that_stops_leaves_no_part(raw, out, monkeypatch, fault):
    def stopping(matches, *others):
        if matches[0].source.origin[0]:
            assert next(out.rglob("*.f32")).stat().st_size
            raise fault
        return clean_copy(matches, *others)

    monkeypatch.setattr(blocks, "clean_copy", stopping)
    status = run("clean", saved(raw, out.with_name("a.fif")), "--out", out)
    assert status == (1 if isinstance(fault, OSError) else 130)
    assert summary(out)[0]["message"] in ("", "No space left")
    left = {file.name for file in out.rglob("*") if file.is_file()}
    assert left <= {"a.json", "lock", "index.html", "summary.csv"}


def test_only_what_is_fitted_must_be_within_the_limit(raw, out, monkeypatch):
    monkeypatch.setattr("mne_robustica._checks.data.MAX_VALUES", raw.n_times * 5)
    assert clean(raw, out, "--no-report").n_times == raw.n_times
    assert run("fit", out.with_name("a.fif"), "--out", out.with_name("ica")) == 1


def test_the_slow_channels_of_an_edf_file_keep_their_times(raw, out):
    edfio = pytest.importorskip("edfio")
    signals = [
        edfio.EdfSignal(1e6 * row, SFREQ, label=name, physical_dimension="uV")
        for name, row in zip(NAMES, raw.get_data(), strict=True)
    ]
    breath = np.sin(2 * np.pi * 0.23 * np.arange(120 * 8) / 8)
    signals.append(edfio.EdfSignal(breath, 8, label="Resp"))
    edfio.Edf(signals, data_record_duration=24).write(file := out.with_name("a.edf"))
    assert run("clean", file, "--out", out, "--no-report", "--mode", "components") == 0
    assert "mixed sampling" not in summary(out)[0]["warnings"]
    found = mne.io.read_raw(out / "a-clean_raw.fif").get_data()
    expected = whole(out, "a.edf").inst.get_data()
    assert_allclose(found[:-1], expected[:-1], atol=1e-8)
    assert_allclose(*(x[-1, during(5, 115)] for x in (found, expected)), atol=0.01)


@may_warn("have dropouts")
def test_a_bids_recording_is_written_in_blocks(raw, tmp_path, out, monkeypatch):
    monkeypatch.setattr("mne_robustica._io.bids.writing._BLOCK_VALUES", 2**15)
    raw.set_annotations(mne.Annotations([29.123456], [2], ["task"]))
    raw[:, during(55, 65)] = 0.0
    root = write(raw, tmp_path / "in", "01", "rest").root
    assert run("clean", root, "--out", out, "--mode", "targeted", "--no-report") == 0
    found, cleaner = read_cleaned(out), read_cleaner(next(out.rglob("*cleaner.npz")))
    expected = cleaner.apply(read_recording(next(root.rglob("*.vhdr"))))
    assert_alike(found, expected, "targeted")
    assert list(found.annotations.description) == ["task", "BAD_flat"]
    assert found.annotations.duration[1] == pytest.approx(10, abs=0.6)
