"""Seizures, sleep and evoked responses stay, or else a warning says that they went."""

import mne
import numpy as np
import pytest

from benchmarks import patients
from benchmarks.eeg_data import TEN_TWENTY, for_cleaners, on_montage
from benchmarks.measures import blink_reduction, blink_samples
from benchmarks.patients import VOTED, bump, derived, kept, load_clip, six_derivations
from benchmarks.planted import in_band
from mne_robustica import ArtifactCleaner, datasets
from tests.cleaning.cases import share_of
from tests.helpers import LEFTOVERS, clean_and_listen, may_warn, spike_waves, with_added

LEAST = {"targeted": 0.9, "components": 0.8}
LOST = "Brain signal may have been removed"
CENTRAL = ["T3", "C3", "Cz", "C4", "T4", "P3", "Pz", "P4"]
both_modes = pytest.mark.parametrize("mode", LEAST)


def eyes_closed(subject):
    return datasets.load_eegbci(subject, 2).crop(0, 59)


@may_warn(
    *LEFTOVERS, "Blinks remain", "cannot be identified", "steady peak", "spike recurs"
)
@both_modes
@pytest.mark.parametrize("clip", patients.CLIPS)
def test_patterns_from_intensive_care_stay(recordings, clip, mode):
    raw = load_clip(recordings, clip)
    for given in (raw, six_derivations(raw), raw.copy().pick(CENTRAL)):
        cleaned, _ = clean_and_listen(given, mode=mode)
        assert kept(given, cleaned.inst, VOTED) > LEAST[mode]
        if mode == "targeted":
            assert not cleaned.inst.annotations


@may_warn(*LEFTOVERS, "Blinks remain")
@both_modes
@pytest.mark.parametrize("clip", ["SZ_sample1", "GRDA_sample1"])
def test_they_stay_in_the_file_as_it_is(recordings, clip, mode):
    raw = mne.io.read_raw(recordings / "icu" / f"{clip}.edf", preload=True)
    assert kept(raw, clean_and_listen(raw, mode=mode)[0].inst, VOTED) > LEAST[mode]


@may_warn(*LEFTOVERS)
@pytest.mark.parametrize("clip", ["GPD_sample1", "SZ_sample1", "LPD_sample1"])
def test_they_stay_with_no_ecg_as_bipolar_and_negative_up(recordings, clip):
    raw = load_clip(recordings, clip).pick("eeg")
    renamed = raw.copy().rename_channels(
        {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
    )
    chains = on_montage(renamed.resample(160), "bipolar")
    for given in (raw, chains, with_added(raw, -2 * raw.get_data())):
        cleaned, _ = clean_and_listen(given, mode="targeted")
        assert kept(given, cleaned.inst, VOTED) > 0.9


@both_modes
def test_a_patients_real_blinks_still_go(recordings, mode):
    raw = load_clip(recordings, "LRDA_sample4")
    cleaned, _ = clean_and_listen(raw, mode=mode)
    assert 1 <= len(cleaned.removed["eog"]) <= 3
    assert blink_reduction(raw, cleaned.inst) > (0.7 if mode == "targeted" else 0.6)


@may_warn("Blinks remain")
@pytest.mark.parametrize("clip", ["GPD_sample1", "SZ_sample3", "LPD_sample1"])
def test_blinks_beside_discharges_do_not_take_them(recordings, real_data, clip):
    raw = load_clip(recordings, clip).pick("eeg")
    old_names = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
    waking = for_cleaners(3, 19).rename_channels(old_names).resample(200)
    waves = waking.get_data(raw.ch_names)[
        :, blink_samples(waking)[:, None] + np.r_[-60:60]
    ]
    blink, added = waves.mean(axis=1) * np.hanning(120), np.zeros((19, raw.n_times))
    for second in (2, 5.5, 8, 12, 14.5, 18, 32, 35.5, 38, 42, 44.5, 48):
        added[:, round(200 * second) + np.r_[:120]] = 2 * blink
    cleaned, _ = clean_and_listen(with_added(raw, added), mode="targeted")
    assert kept(raw, cleaned.inst, VOTED) > 0.9
    assert abs(share_of(added, cleaned.inst, raw)) < 0.1


@may_warn(*LEFTOVERS, "Blinks remain", "cannot be identified")
@both_modes
@pytest.mark.parametrize("subject", [1, 3])
def test_deep_sleep_stays(real_data, subject, mode):
    raw = eyes_closed(subject)
    added = patients.deep_sleep(raw, np.random.default_rng(10 + subject))
    sleeper, waking = (x.filter(0.3, None) for x in (with_added(raw, added), raw))
    for derive in (lambda x: x, lambda x: x.copy().pick(TEN_TWENTY), six_derivations):
        cleaned, warnings = clean_and_listen(derive(sleeper), mode=mode)
        # The background has bad channels of its own, so only the added waves count.
        waves = derive(sleeper).get_data() - derive(waking).get_data()
        plain = clean_and_listen(derive(waking), cleaner=cleaned.cleaner)[0].inst
        assert share_of(waves, cleaned.inst, plain) > LEAST[mode]
        assert not cleaned.removed["eog"]
    assert "cannot tell the eyes from the frontal cortex" in warnings


@may_warn(*LEFTOVERS)
@pytest.mark.parametrize("subject", [1, 3])
@pytest.mark.parametrize("picks", ["all", TEN_TWENTY])
def test_closed_eyes_do_not_blink(real_data, subject, picks):
    cleaned, warnings = clean_and_listen(
        eyes_closed(subject).pick(picks), mode="components"
    )
    assert not any("blink" in reason for reason in cleaned.reasons.values())
    assert "Blinks remain" not in warnings


@may_warn(*LEFTOVERS)
@pytest.mark.parametrize("subject", [1, 3, 20])
@pytest.mark.slow
def test_a_slow_potential_stays(real_data, subject):
    raw = datasets.load_eegbci(subject, 3).crop(0, 120).filter(0.1, None)
    course = mne.filter.filter_data(-15e-6 * (raw.times % 5 < 2.5), 160, 0.1, 4)
    added = np.outer(bump(raw, "Cz", 0.05), course)
    plain, after = (
        clean_and_listen(x, mode="targeted")[0].inst
        for x in (raw, with_added(raw, added))
    )
    assert share_of(added, after, plain) > 0.94


@both_modes
def test_a_response_at_the_other_line_frequency_stays(simulated, mode):
    raw = simulated[0].copy().pick("eeg")
    raw.info["line_freq"] = 50
    added = np.outer(bump(raw, "Oz", 0.04), 4e-6 * np.sin(120 * np.pi * raw.times))
    cleaned, _ = clean_and_listen(with_added(raw, added), mode=mode)
    assert share_of(added, cleaned.inst, raw) > LEAST[mode]
    assert cleaned.quality["line_removed"] > 0.9


def test_real_evoked_responses_stay(recordings):
    flicker, faces = (patients.load_headband(recordings, x) for x in ("ssvep", "n170"))
    cleaned, warnings = clean_and_listen(flicker, mode="targeted")
    assert patients.ssvep_kept(flicker, cleaned.inst) > 0.95
    cleaned, more = clean_and_listen(faces, mode="targeted")
    assert patients.largest_t(cleaned.inst) > patients.largest_t(faces, 100e-6)
    assert LOST not in warnings + more


@may_warn(
    *LEFTOVERS,
    "Blinks remain",
    "cannot tell the eyes",
    "have dropouts",
    "Brain signal may",
)
@both_modes
@pytest.mark.parametrize("subject", [1, 3, 8, 20])
def test_few_frontal_channels_keep_their_alpha(real_data, subject, mode):
    full = datasets.load_eegbci(subject, 3)
    pairs = {"EEG Fpz-Cz": ("Fpz", "Cz"), "EEG Pz-Oz": ("Pz", "Oz")}
    cassette = derived(full, pairs | {"EOG horizontal": ("AF7", "AF8")})
    lags = np.arange(full.n_times)[:, None] - blink_samples(full)
    between = np.abs(lags).min(axis=1, initial=999) > 80
    for raw, least in ((full.copy().pick(["Fp1", "Fp2"]), 0.5), (cassette, 0.8)):
        cleaned, _ = clean_and_listen(raw, mode=mode)
        old, new = (
            in_band(x.get_data([0]), 160, 8, 13)[0, between]
            for x in (raw, cleaned.inst)
        )
        assert old @ new > least * old @ old


@pytest.mark.parametrize("centre", ["T8", "F3", "O1"])
@pytest.mark.slow
def test_muscle_does_not_trim_spikes(real_data, centre):
    raw = for_cleaners(14).crop(0, 60)  # with much muscle
    added = 150e-6 * np.outer(bump(raw, centre, 0.04), spike_waves(raw.times, 3))
    added = in_band(added - added.mean(axis=0), 160, 1, 70)
    plain, after = (
        clean_and_listen(x, "muscle", mode="targeted")[0].inst
        for x in (raw, with_added(raw, added))
    )
    assert share_of(in_band(added, 160, 14, 40), after, plain) > 0.9


@may_warn(
    *LEFTOVERS,
    "Blinks remain",
    "Brain signal may",
    "cannot be identified",
    "steady peak",
)
@both_modes
@pytest.mark.parametrize("form", [lambda raw: raw, six_derivations])
@pytest.mark.parametrize("clip", ["GPD_sample1", "SZ_sample1", "LRDA_sample1"])
def test_a_cleaner_that_is_wrong_on_purpose_is_found_out(recordings, clip, form, mode):
    raw, seen = form(load_clip(recordings, clip)), []
    cleaner = clean_and_listen(raw, mode=mode)[0].cleaner
    sizes = np.linalg.norm(cleaner.ica_.get_components(), axis=0)
    for k in np.argsort(-sizes)[:4]:
        cleaner.labels[k] = "eog"
        cleaned, warnings = clean_and_listen(raw, cleaner=cleaner)
        if (share := kept(raw, cleaned.inst, VOTED)) < 0.8:
            assert LOST in warnings
            assert " s to " in warnings
            seen.append(cleaned.quality["brain_removed"] / (1 - share))
    assert seen
    assert min(seen) > 0.25


@may_warn(*LEFTOVERS, "Blinks remain")
@pytest.mark.parametrize("n_channels", [64, 19])
@pytest.mark.parametrize("subject", [11, 20])
def test_waking_recordings_get_no_such_warning(real_data, subject, n_channels):
    raw = for_cleaners(subject, n_channels).crop(0, 100)
    for mode in LEAST:
        assert LOST not in clean_and_listen(raw, mode=mode)[1]


@may_warn(*LEFTOVERS, "Blinks remain")
def test_more_evidence_removes_less(simulated):
    raw, changes = simulated[0], []
    for min_evidence in (0.5, 1, 30):
        cleaner = ArtifactCleaner(min_evidence=min_evidence).fit(raw)
        cleaned, _ = clean_and_listen(raw, cleaner=cleaner)
        changes.append(np.std(cleaned.inst.get_data() - raw.get_data()))
    assert changes[0] > changes[1] > 2 * changes[2]
