"""One fit for several runs."""

import functools
import tracemalloc

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_robustica import ArtifactCleaner, datasets, read_cleaner, remove_artifacts
from mne_robustica._cleaning import sampling
from tests.cleaning import recordings
from tests.helpers import as_epochs, may_warn

MODES = "targeted", "components"
SECONDS = 30


@functools.cache
def _session(artifacts):
    raw = datasets.simulate_eeg(
        duration=3 * SECONDS, sfreq=128, artifacts=artifacts
    ).raw
    starts = range(0, 3 * SECONDS, SECONDS)
    return [raw.copy().crop(x, x + SECONDS - 1 / 128).pick("eeg") for x in starts]


def session(artifacts=("eog", "line")):
    return [run.copy() for run in _session(artifacts)]


def row(inst, name):
    return inst.ch_names.index(name)


def assert_same_fit(one, other, inst):
    assert one.labels == other.labels
    assert_allclose(one.apply(inst).get_data(), other.apply(inst).get_data(), atol=1e-7)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("is_epoched", [False, True])
def test_runs_give_the_fit_of_their_concatenation(mode, is_epoched):
    runs = [as_epochs(run) for run in session()] if is_epoched else session()
    given = [run.get_data() for run in runs]
    cleaner = ArtifactCleaner(mode=mode).fit(runs)
    for run, data in zip(runs, given, strict=True):
        assert_array_equal(run.get_data(), data)
    join = mne.concatenate_epochs if is_epoched else mne.concatenate_raws
    joined = join([run.copy() for run in runs], verbose="error")
    assert "eog" in cleaner.labels
    assert_same_fit(cleaner, ArtifactCleaner(mode=mode).fit(joined), runs[1])


def test_a_list_of_one_is_that_recording():
    run = session()[0]
    assert_same_fit(ArtifactCleaner().fit([run]), ArtifactCleaner().fit(run), run)


def test_channels_are_matched_by_name_and_others_may_differ():
    runs = session()
    expected = ArtifactCleaner().fit(runs)
    runs[1].reorder_channels(runs[1].ch_names[::-1])
    info = mne.create_info(["STI"], 128, "stim")
    trigger = mne.io.RawArray(np.zeros((1, runs[2].n_times)), info, runs[2].first_samp)
    runs[2].add_channels([trigger], force_update_info=True)
    assert_same_fit(ArtifactCleaner().fit(runs), expected, runs[0])


@pytest.mark.parametrize("ending", ["raw.fif", "raw.fif.gz", "epo.fif"])
def test_files_stay_on_disk_and_give_the_same_fit(tmp_path, monkeypatch, ending):
    monkeypatch.setattr(sampling, "FIT_SECONDS", 60)
    monkeypatch.setattr(sampling, "SEGMENT_SECONDS", 10)
    is_epoched = ending.startswith("epo")
    loaded, lazy = [], []
    for k, run in enumerate(session()):
        loaded.append(as_epochs(run) if is_epoched else run)
        loaded[k].save(tmp_path / f"{k}_{ending}", fmt="double")
        read = mne.read_epochs if is_epoched else mne.io.read_raw_fif
        lazy.append(read(tmp_path / f"{k}_{ending}", preload=False))
    cleaner = ArtifactCleaner().fit(lazy)
    assert not any(run.preload for run in lazy)
    assert 55 * 128 < cleaner.ica_.n_samples_ <= 60 * 128
    assert_same_fit(cleaner, ArtifactCleaner().fit(loaded), loaded[0])


def test_epochs_that_mne_has_yet_to_reject_are_left_out():
    runs = session()
    runs[0][0, 300:310] = 1.0
    options = {"tmin": 0, "tmax": 2, "baseline": None, "reject": {"eeg": 0.1}}
    lazy = [
        mne.Epochs(run, mne.make_fixed_length_events(run, duration=2), **options)
        for run in runs
    ]
    loaded = [epochs.copy().load_data() for epochs in lazy]
    assert "Fp1" in loaded[0].drop_log[1]
    assert_same_fit(
        ArtifactCleaner().fit(lazy), ArtifactCleaner().fit(loaded), loaded[0]
    )
    assert not any(lazy[0].drop_log)


def peak_memory(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def test_runs_are_not_joined_in_memory():
    runs = session() * 2
    joined = mne.concatenate_raws([run.copy() for run in runs])
    ArtifactCleaner().fit(runs[0])  # which fills the caches
    alone = peak_memory(lambda: ArtifactCleaner().fit(joined))
    extra = peak_memory(lambda: ArtifactCleaner().fit(runs)) - alone
    assert extra < 0.4 * joined.get_data().nbytes


def test_a_short_run_among_long_ones_is_fitted_too(monkeypatch):
    monkeypatch.setattr(sampling, "FIT_SECONDS", 30)
    monkeypatch.setattr(sampling, "SEGMENT_SECONDS", 10)
    runs = session()
    runs[1].crop(0, 3)[0, 100] = np.nan
    with pytest.raises(ValueError, match=r"NaN .* Fp1 at 0\.781 s of run 2"):
        ArtifactCleaner().fit(runs)


@may_warn("bad in only some runs", "fail for a time", "bad for most of this")
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("is_marked", [True, False])
@pytest.mark.parametrize("is_averaged", [False, True])
def test_a_channel_that_is_bad_in_one_run_is_cleaned_in_the_others(
    mode, is_marked, is_averaged
):
    runs, truths = session(), session(())
    noise = 300e-6 * np.random.default_rng(0).standard_normal(runs[0].n_times)
    for run, name, values in zip(
        runs,
        ("Fp1", "Fp2", "C3"),
        (noise, noise if is_averaged else 0, noise),
        strict=True,
    ):
        run[row(run, name), :] = np.nan if is_marked else values
        run.info["bads"] = [name] * is_marked
    for run, truth in zip(runs, truths, strict=True):
        if is_averaged:
            truth.info["bads"] = list(run.info["bads"])
            run.set_eeg_reference(), truth.set_eeg_reference()
    cleaner = ArtifactCleaner(mode=mode).fit(runs)
    assert cleaner.bads == []
    assert cleaner.ica_.ch_names == runs[0].ch_names
    for k, name in ((0, "Fp2"), (1, "Fp1"), (2, "Fp1")):
        # Against O1, as an average reference holds the noise of an unmarked channel.
        before, after, truth = (
            np.diff(x.get_data(["O1", name]), axis=0)
            for x in (runs[k], cleaner.apply(runs[k]), truths[k])
        )
        assert np.std(after - truth) < 0.3 * np.std(before - truth)
    cleaned = cleaner.apply(runs[0])
    assert cleaned.info["bads"] == ["Fp1"] * (is_marked or mode == "components")
    assert runs[0].info["bads"] == ["Fp1"] * is_marked
    assert not len(cleaned.annotations)


@may_warn("bad in only some runs", "bad for most of this")
@pytest.mark.parametrize("is_marked", [True, False])
def test_the_rank_of_a_run_follows_its_own_bad_channels(is_marked):
    runs = session()
    runs[0][row(runs[0], "C3"), :] = 0.0
    runs[0].info["bads"] = ["C3"] * is_marked
    cleaner = ArtifactCleaner(mode="components").fit(runs)
    for run in runs:
        cleaned = remove_artifacts(run, cleaner=cleaner)
        data = cleaned.inst.copy().pick("eeg", exclude="bads").get_data()
        sizes = np.linalg.svd(data - data.mean(axis=1, keepdims=True), compute_uv=False)
        assert cleaned.rank == {"eeg": np.sum(sizes > 0.01 * np.median(sizes))}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("order", [1, -1])
def test_average_projectors_may_leave_out_each_runs_bad_channels(mode, order):
    runs, truths = session(), session(())
    for both, bads in zip(
        zip(runs, truths, strict=True), (["F3"], [], ["Pz"]), strict=True
    ):
        for raw in both:
            raw.info["bads"] = bads
            raw.set_eeg_reference(projection=True).apply_proj()
    cleaner = ArtifactCleaner(mode=mode).fit(runs[::order])
    for run, truth in zip(runs, truths, strict=True):
        good = [name for name in run.ch_names if name not in run.info["bads"]]
        before, after, true = (
            x.get_data(good) for x in (run, cleaner.apply(run), truth)
        )
        assert np.std(after - true) < 0.25 * np.std(before - true)
        assert_allclose(after.mean(axis=0), 0, atol=1e-12)


def test_a_channel_that_is_found_bad_in_one_run_is_named(tmp_path):
    runs = session()
    runs[1][row(runs[1], "C3"), :] = 0.0
    with pytest.warns(RuntimeWarning, match=r"only some runs.*C3 \(dead\) in run 2"):
        cleaner = ArtifactCleaner().fit(runs)
    cleaner.save(tmp_path / "a-cleaner.npz")
    cleaner = read_cleaner(tmp_path / "a-cleaner.npz")
    with pytest.warns(RuntimeWarning, match="C3"):
        cleaned = remove_artifacts(runs[1], cleaner=cleaner)
    assert cleaned.interpolated == ["C3"]
    assert remove_artifacts(runs[0], cleaner=cleaner).interpolated == []


def test_a_channel_that_is_bad_in_every_run_is_left_out():
    runs = session()
    noise = 300e-6 * np.random.default_rng(0).standard_normal(runs[0].n_times)
    for run in runs:
        run.info["bads"] = ["O1"]
        run[row(run, "C3"), :] = noise
    runs[2].drop_channels("O1")
    with pytest.warns(RuntimeWarning, match=r"These channels are bad: C3 \(noisy"):
        cleaner = ArtifactCleaner().fit(runs)
    assert cleaner.bads == ["C3"]
    assert {*runs[0].ch_names} - {*cleaner.ica_.ch_names} == {"O1", "C3"}


def with_line_frequency(run):
    run.info["line_freq"] = 60
    return run


DIFFERENCES = {
    "Raw in run 1, run 3; Epochs in run 2": as_epochs,
    "rates differ: 128 Hz in run 1, run 3; 100 Hz in run 2": lambda x: x.resample(100),
    "high-pass filters differ.* 4 Hz in run 2": lambda x: x.filter(4, None),
    "low-pass filters differ.* 30 Hz in run 2": lambda x: x.filter(None, 30),
    "line frequencies differ: 50 Hz in run 1; 60 Hz in run 2": with_line_frequency,
    "run 2 lacks channels that another has: Cz": lambda x: x.drop_channels("Cz"),
    "types of Cz differ.* eog in run 2": lambda x: x.set_channel_types({"Cz": "eog"}),
    "references differ.* the average in run 2": lambda x: x.set_eeg_reference(),
    "references differ.* Cz in run 2": lambda x: x.set_eeg_reference(["Cz"]),
    "active projectors differ: none in run 1": (
        lambda x: x.set_eeg_reference(projection=True).apply_proj()
    ),
    "1,000,000 times larger in run 2": lambda x: x.apply_function(lambda v: 1e6 * v),
}


@pytest.mark.parametrize("difference", DIFFERENCES)
def test_runs_that_cannot_share_a_fit_are_told_what_differs(difference):
    runs = session()
    runs[0].info["line_freq"] = 50
    runs[1] = DIFFERENCES[difference](runs[1])
    with pytest.raises(ValueError, match=f"cannot share a fit.*{difference}.*alone"):
        ArtifactCleaner().fit(runs)


def test_epochs_must_have_the_same_times():
    runs = [as_epochs(run) for run in session()]
    with pytest.raises(ValueError, match=r"times differ.*; 0 to 1 s in run 3"):
        ArtifactCleaner().fit([*runs[:2], runs[2].crop(0, 1)])


def test_what_is_no_list_of_runs_is_refused():
    runs = session()
    with pytest.raises(ValueError, match="list of runs is empty"):
        ArtifactCleaner().fit([])
    with pytest.raises(TypeError, match=r"Run 2 of 2: .* Raw or Epochs, got str"):
        ArtifactCleaner().fit([runs[0], "run2_raw.fif"])
    with pytest.raises(ValueError, match="an array for each of the 3"):
        ArtifactCleaner().fit(runs, events=np.array([[10, 0, 1]] * 3))
    with pytest.raises(TypeError, match=r"ArtifactCleaner\(\)\.fit\(runs\)"):
        remove_artifacts(runs)
    for run in runs:
        run.annotations.append(run.first_time, SECONDS, "BAD")
    with pytest.raises(ValueError, match="BAD annotations leave no data"):
        ArtifactCleaner().fit(runs)


def test_events_inform_the_fit_however_they_are_given():
    runs = session()
    events = [mne.make_fixed_length_events(run, 7, 1, duration=1.5) for run in runs]
    without = ArtifactCleaner().fit(runs).ica_.unmixing_matrix_
    given = ArtifactCleaner().fit(runs, events=events)
    assert not np.allclose(given.ica_.unmixing_matrix_, without)
    for run, own in zip(runs, events, strict=True):
        run.annotations.append(own[:, 0] / 128, 0, "tone")
    joined = mne.concatenate_raws([run.copy() for run in runs])
    assert_same_fit(given, ArtifactCleaner().fit(runs), runs[0])
    assert ArtifactCleaner().fit(joined).labels == given.labels


@may_warn("head moved")
def test_meg_runs_may_differ_in_their_levels_but_a_moved_head_is_named():
    raw = recordings.meg()
    with raw.info._unlock():
        raw.info["highpass"] = 0.0
    half = raw.times[-1] / 2
    runs = [raw.copy().crop(0, half), raw.copy().crop(half)]
    runs[1].apply_function(lambda values: values + 1e-9, picks=[3])  # no jump
    cleaner = ArtifactCleaner(mode="components").fit(runs)
    assert runs[0].ch_names[3] in cleaner.ica_.ch_names
    assert "eog" in cleaner.labels
    runs[1].info["dev_head_t"]["trans"][2, 3] += 0.02
    with pytest.warns(RuntimeWarning, match="moved by 20 mm between run 1 and run 2"):
        ArtifactCleaner(mode="components").fit(runs)
