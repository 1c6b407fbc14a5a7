"""Faults are put into known places. They must be found there, and nowhere else."""

import functools

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import atrial_faults, ecg_data
from benchmarks.atrial_faults import COLOURS, FAULTS, with_fault
from mne_robustica import datasets, extract_atrial_activity, read_raw_wfdb
from mne_robustica._reports.atrial import atrial_report
from tests.atrial.test_atrial import both_methods, odd_beats, plus, simulated
from tests.atrial.test_episodes import ends, joined
from tests.helpers import correlations, may_warn

pytestmark = may_warn("Only . leads")


def noise(colour="white", size=2e-3):
    return functools.partial(atrial_faults.noise, colour=colour, size=size)


# Loud noise of an amplifier, in all leads and so briefly, would pass for a pause.
KINDS = FAULTS | {"Lead off": lambda leads, _, rng: rng.normal(0, 1e-6, leads.shape)}


def spoil(raw, fault, seconds, rows=slice(None)):
    return with_fault(raw, fault, np.random.default_rng(0), seconds, rows)


def warned(raw, match="Skipping unusable spans", **options):
    with pytest.warns(RuntimeWarning, match=match):
        return extract_atrial_activity(raw, **options)


def extent(atrial):
    found = atrial.unusable
    return found.onset.min(), (found.onset + found.duration).max()


@pytest.mark.parametrize("colour", COLOURS)
@pytest.mark.parametrize(
    ("size", "seconds", "rows"),
    [
        (2e-3, (0, 1), slice(None)),
        (4e-4, (4, 6), slice(None)),
        (1.0, (4.5, 10), slice(None)),
        (2e-3, (7, 9), [6]),
    ],
)
def test_a_burst_is_skipped_and_the_rest_gives_the_waves(colour, size, seconds, rows):
    raw, waves = simulated()
    atrial = warned(spoil(raw, noise(colour, size), seconds, rows))
    assert atrial.detected
    assert not atrial.raw.info["bads"]
    assert set(atrial.unusable.description) == {"BAD_noise"}
    assert_allclose(extent(atrial), seconds, atol=0.5)
    used = atrial.source != 0
    found = atrial.raw.get_data()[:, used]
    assert correlations(found.ravel(), waves[:, used].ravel())[0, 0] > 0.85


@pytest.mark.parametrize("rhythm", ["fibrillation", "flutter", "sinus"])
@pytest.mark.parametrize("rows", [slice(None), [1, 7]])
@pytest.mark.parametrize("kind", KINDS)
def test_no_fault_changes_the_verdict(kind, rows, rhythm):
    raw = simulated(rhythm=rhythm)[0]
    atrial = warned(spoil(raw, KINDS[kind], (4.1, 6.6), rows), "unusable")
    assert atrial.detected == (rhythm != "sinus")
    assert 3.5 <= extent(atrial)[0] < extent(atrial)[1] <= 7.4


@both_methods
@pytest.mark.parametrize("sfreq", [100, 150, 257.3, 1000])
def test_the_warning_gives_the_times_the_cause_and_a_remedy(method, sfreq):
    raw = spoil(simulated()[0].resample(sfreq).crop(1), noise(), (0, 1))
    message = r"0\.0–1\.[23] s \(noise in all leads\).*BAD annotations"
    atrial = warned(raw, message, method=method)
    assert atrial.dominant_frequency == pytest.approx(6, abs=0.4)
    assert not atrial.source[: round(sfreq)].any()
    kept = atrial.raw.get_data(reject_by_annotation="omit")
    assert kept.shape[1] == pytest.approx(np.count_nonzero(atrial.source), abs=1)
    extract_atrial_activity(raw.set_annotations(atrial.unusable), method=method)


def test_the_report_lists_the_spans():
    atrial = warned(spoil(simulated()[0], atrial_faults.saturation, (7, 8), [6]))
    html = "".join(atrial_report(atrial, "a").html)
    assert "<td>0:00:07</td>" in html
    assert "<td>flat</td>" in html


def test_the_plot_avoids_a_skipped_span():
    atrial = warned(spoil(simulated()[0], noise(), (2.8, 3.8)))
    lead = atrial.plot(show=False).axes[0]
    assert np.isfinite(lead.lines[0].get_ydata()).all()


def test_short_stretches_around_a_gap_are_classified_together():
    raw = simulated(rhythm="flutter")[0]  # neither side has cycles enough to average
    raw.crop(0, 7).set_annotations(mne.Annotations(2.6, 1.8, "BAD"))
    assert list(extract_atrial_activity(raw).episodes.description) == ["flutter"]


def test_a_spare_lead_is_given_up_rather_than_half_of_the_time():
    raw = spoil(simulated()[0], noise(), (2, 7), [8])
    atrial = warned(raw, r"unusable for too long: 1\.\d–7\.\d s \(noise in V3\)")
    assert atrial.detected
    assert atrial.raw.info["bads"] == ["V3"]
    assert atrial.source.all()


def test_a_long_record_keeps_its_episode_and_gets_no_other():
    raw = joined(("sinus", 70), ("fibrillation", 60), ("sinus", 30))
    raw = spoil(raw, noise("atrial band"), (15, 45))
    raw = spoil(raw, noise(), (90, 115), [1])
    with pytest.warns(RuntimeWarning, match="while they are unusable.*noise in V1"):
        atrial = warned(raw)
    assert_allclose(ends(atrial), [[70, 130]], atol=2)
    assert_allclose(atrial.unusable.onset, [15, 90], atol=0.4)
    assert list(atrial.unusable.ch_names) == [(), ("V1",)]
    assert np.abs(atrial.raw.get_data()).max() < 3e-4


@both_methods
def test_too_little_that_is_usable_is_an_error_that_says_why(method):
    raw = simulated()[0]
    with pytest.raises(ValueError, match=r"leave 2\.\d s: 0\.0–2\.\d s \(noise"):
        extract_atrial_activity(spoil(raw, noise(), (0, 2)).crop(0, 5), method=method)
    with pytest.raises(ValueError, match="only noise for most of the recording"):
        extract_atrial_activity(spoil(raw, noise(), (0, 9)), method=method)


@pytest.mark.parametrize(
    ("times", "spike"),
    [
        ([4.1], 0),
        ([1.5, 4.1, 7.7], 0),
        (np.arange(3, 6, 0.4), 0),
        ([5, 5.8, 6.6], 0.01),
    ],
)
def test_large_ectopic_and_paced_beats_are_usable(times, spike):
    raw = simulated()[0]
    atrial = extract_atrial_activity(plus(raw, 3 * odd_beats(raw, times, spike)))
    assert not len(atrial.unusable)


def test_a_paroxysm_of_large_flutter_waves_is_usable():
    raw, waves = simulated(rhythm="flutter", duration=20)
    sinus = datasets.simulate_ecg(rhythm="sinus", duration=40).raw.get_data()
    data = np.hstack([sinus, raw.get_data() + 3 * waves])
    atrial = extract_atrial_activity(mne.io.RawArray(data, raw.info))
    assert not len(atrial.unusable)
    assert_allclose(ends(atrial), [[40, 60]], atol=2)


def test_real_fibrillation_with_noise_in_its_first_second(chapman):
    cases = [c for c in ecg_data.labelled(chapman, "report") if c.rhythm == "af"]
    for case in cases[:12]:
        expected = extract_atrial_activity(case.raw)  # which must not warn
        atrial = warned(spoil(case.raw, noise(), (0, 1)), r"0\.0–1\.\d s \(noise")
        assert atrial.detected or not expected.detected
        assert not atrial.raw.info["bads"]


@pytest.mark.parametrize("record", ["JS01104", "JS00150", "JS00909", "104"])
def test_real_ectopic_beats_flutter_and_pacing_are_usable(chapman, record):
    raw = read_raw_wfdb(chapman.parent / "rhythms" / record)
    assert not len(extract_atrial_activity(raw).unusable)


@pytest.mark.parametrize("start", [35, 36.5, 43])
def test_an_episode_starts_at_its_beat_though_a_burst_is_near(start):
    raw = joined(("sinus", 40), ("fibrillation", 30))
    atrial = warned(spoil(raw, noise(), (start, start + 1)))
    assert_allclose(ends(atrial), [[40, 70]], atol=1.5)


@pytest.mark.parametrize("text", ["boundary", "EDGE boundary", "New Segment/"])
def test_no_window_runs_across_a_boundary(text):
    raw = datasets.simulate_ecg(duration=12.0).raw
    raw.set_annotations(mne.Annotations(4.0, 0, text))
    assert extract_atrial_activity(raw).times == pytest.approx([2, 8], abs=0.01)
