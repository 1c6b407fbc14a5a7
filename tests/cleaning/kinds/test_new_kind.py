"""A kind of artifact that is written here and registered in one line works throughout.

The toy is a pump: it kicks the cap now and then, always with the same sharp ringing.
"""

import mne
import numpy as np
import pytest

from mne_robustica import ArtifactCleaner, datasets, read_cleaner, remove_artifacts
from mne_robustica._cleaning.base.signals import band_pass, locked
from mne_robustica._cleaning.base.triggers import Trigger
from mne_robustica._cleaning.kinds import KINDS
from mne_robustica._cleaning.kinds.kind import Evidence, Finding, Kind
from mne_robustica._cleaning.kinds.residue import Residue
from mne_robustica._cli.main import main
from mne_robustica._reports.labels import Words
from tests.cleaning.recordings import TEN_TWENTY, assert_same
from tests.helpers import may_warn, with_added

BAND = 15.0, 21.0  # Hz
pytestmark = may_warn("changes the topographies")


class Pump(Kind):
    name = "infusion_pump"
    precedence = 0
    words = Words(
        title="Infusion pump",
        noun="pumps",
        metric=("Pump removed", "of the average kick's amplitude"),
        detection="Pumps were identified by their ringing.",
    )

    def detect(self, components):
        shares = components.share(*BAND) * (components.ica.kurtosis_ > 5)
        k = int(shares.argmax())
        trace = band_pass(components.data[k], components.sfreq, *BAND)
        waveform = locked(trace[None], np.array([trace.argmax()]), 20, 20)[0]
        trigger = Trigger("kick", "", components.filters[k], np.array(BAND), waveform)
        evidence = {k: Evidence(shares[k] / 0.5, "it rings like a pump", True)}
        return Finding({"component": np.array(k)}, [trigger], evidence)

    def residues(self, finding, comparison):
        kicks = comparison.find(finding.triggers[0])
        left = comparison.locked(kicks, np.ones(len(kicks)), 0.15, BAND)
        return [Residue(*left, 0.3, "The pump remains", "Switch it off")]


class SubtractedPump(Pump):
    def remover(self, finding, labels):
        k = finding.arrays["component"]

        def remove(segment):
            course = labels.filters[k] @ segment.data[segment.rows]
            segment.data[segment.rows] -= np.outer(labels.topographies[:, k], course)
            return True

        return remove


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(KINDS, Pump.name, Pump)


@pytest.fixture(scope="module")
def recordings():
    """Return EEG with the pump, and without it."""
    raw = datasets.simulate_eeg(duration=40.0, sfreq=160.0, artifacts=[]).raw
    raw.pick(TEN_TWENTY)
    rng = np.random.default_rng(0)
    lags = raw.times - (np.arange(2, 38, 2.5) + rng.uniform(0, 1, 15))[:, None]
    course = np.sum(np.cos(2 * np.pi * 18 * lags) * np.exp(-((lags / 0.1) ** 2)), 0)
    return with_added(raw, 6e-5 * np.outer(rng.normal(size=19), course)), raw


def share_left(data, recordings):
    given, clean = (raw.get_data() for raw in recordings)
    pump = given - clean
    return abs(np.vdot(data - clean, pump) / np.vdot(pump, pump))


@pytest.mark.parametrize("mode", ["targeted", "components"])
def test_it_is_labelled_removed_streamed_and_saved(recordings, mode, tmp_path):
    raw = recordings[0]
    cleaned = remove_artifacts(raw, [Pump.name], mode=mode)
    (k,) = cleaned.removed[Pump.name]
    assert cleaned.cleaner.labels[k] == Pump.name
    assert cleaned.reasons[k] == "it rings like a pump"
    assert set(cleaned.repairs.description) == {Pump.name}
    assert share_left(cleaned.inst.get_data(), recordings) < 0.05
    assert cleaned.quality["infusion_pump_removed"] > 0.9

    cleaned.cleaner.save(tmp_path / "a-cleaner.npz")
    cleaner = read_cleaner(tmp_path / "a-cleaner.npz")
    again = remove_artifacts(raw, cleaner=cleaner)
    assert_same(again.inst.get_data(), cleaned.inst.get_data())
    assert again.quality["infusion_pump_removed"] > 0.9  # so its trigger was kept

    stream = cleaner.stream()
    late = np.roll(stream.process(raw.get_data()), -stream.delay_samples, axis=1)
    assert share_left(late, recordings) < 0.1


def test_its_own_remover_serves_recordings_and_streams(
    recordings, monkeypatch, tmp_path
):
    monkeypatch.setitem(KINDS, Pump.name, SubtractedPump)
    monkeypatch.setattr(SubtractedPump, "role", KINDS["ecg"].role)  # no Wiener filter
    raw = recordings[0]
    ArtifactCleaner([Pump.name]).fit(raw).save(tmp_path / "a-cleaner.npz")
    cleaner = read_cleaner(tmp_path / "a-cleaner.npz")
    assert share_left(cleaner.apply(raw).get_data(), recordings) < 0.05
    stream = cleaner.stream()
    late = np.roll(stream.process(raw.get_data()), -stream.delay_samples, axis=1)
    assert share_left(late, recordings) < 0.05


def test_it_is_reported_if_it_remains(recordings):
    cleaner = ArtifactCleaner([Pump.name]).fit(recordings[0])
    cleaner.labels = ["brain"] * len(cleaner.labels)
    with pytest.warns(RuntimeWarning, match="pump remains.*label 'infusion_pump'"):
        cleaner.apply(recordings[0])


def test_it_is_in_the_report_the_table_and_the_study_page(recordings, tmp_path):
    file, out = tmp_path / "a_raw.fif", tmp_path / "out"
    recordings[0].save(file)
    with mne.use_log_level("error"):
        assert main(["clean", str(file), "--out", str(out)]) == 0
    report = (out / "a_raw-report.html").read_text(encoding="utf-8")
    page = (out / "index.html").read_text(encoding="utf-8")
    for words in ("Infusion pump", "Pump removed", "it rings like a pump"):
        assert words in report
    assert "Pump removed" in page
    assert "Pumps were identified by their ringing." in page
    assert "\tinfusion_pump\t" in (out / "a_raw-components.tsv").read_text()


def test_files_from_before_it_clean_as_they_did(recordings, monkeypatch, tmp_path):
    raw = recordings[1].copy()
    raw[:, 3200:3300] = np.random.default_rng(0).normal(0, 5e-3, (19, 100))
    with monkeypatch.context() as before:
        before.delitem(KINDS, Pump.name)
        ArtifactCleaner(mode="components").fit(raw).save(tmp_path / "a-cleaner.npz")
    with pytest.warns(RuntimeWarning, match="marked as BAD_gross"):
        cleaned = read_cleaner(tmp_path / "a-cleaner.npz").apply(raw)
    assert "BAD_gross" in cleaned.annotations.description


def test_a_package_without_it_asks_for_an_upgrade(recordings, monkeypatch, tmp_path):
    ArtifactCleaner().fit(recordings[0]).save(tmp_path / "a-cleaner.npz")
    monkeypatch.delitem(KINDS, Pump.name)
    with pytest.raises(ValueError, match=r"infusion_pump\. Upgrade"):
        read_cleaner(tmp_path / "a-cleaner.npz")
