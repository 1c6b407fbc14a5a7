"""The rank of cleaned data is that of their singular values, and safe to whiten."""

import functools
import tracemalloc

import mne
import numpy as np
import pytest

from benchmarks.planted import in_band
from mne_robustica import ArtifactCleaner, datasets, remove_artifacts
from mne_robustica._cleaning.audit.rank import measured_rank
from tests.cleaning.cases import both_modes
from tests.cleaning.meg.helmets import needs_helmets
from tests.cleaning.recordings import TEN_TWENTY, eeg, fitted
from tests.helpers import as_epochs

# These tests damage recordings on purpose. Other tests check what is said of that.
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def singular_values(inst, kind="eeg"):
    """Compute those of the good channels after all projectors, from 1 down."""
    inst = inst.copy().pick(kind, exclude="bads").apply_proj()
    data = inst.get_data(
        units={"mag": "fT", "grad": "fT/cm"} if kind == "meg" else None
    )
    data = np.hstack(list(data)) if data.ndim == 3 else data
    values = np.linalg.svd(data - data.mean(axis=1, keepdims=True), compute_uv=False)
    return values / values[0]


def true_rank(inst, kind="eeg"):
    return int(np.sum(singular_values(inst, kind) > 1e-7))


def n_removed(cleaned):
    is_fixed = cleaned.cleaner.mode == "components"
    return sum(label != "brain" for label in cleaned.cleaner.labels) * is_fixed


def with_bads(raw, *names):
    raw.info["bads"] = list(names)
    return raw


def interpolated(raw):
    return with_bads(raw, "C3", "P4").interpolate_bads()


def after_ica(raw):
    ica = mne.preprocessing.ICA(5, method="infomax", max_iter=3).fit(raw, "eeg")
    return ica.apply(raw, exclude=[3, 4])


def after_ssp(raw):
    return raw.add_proj(mne.compute_proj_raw(raw, n_eeg=2)).apply_proj()


def noisy(raw, name="C3"):
    noise = np.random.default_rng(0).normal(0, 2e-4, raw.n_times)
    return raw.apply_function(lambda x: x + noise, name)


# Each input, with the rank that it has.
INPUTS = {
    "as recorded": (lambda raw: raw, 19),
    "average": (lambda raw: raw.set_eeg_reference(), 18),
    "waiting projector": (lambda raw: raw.set_eeg_reference(projection=True), 18),
    "projector": (lambda raw: raw.set_eeg_reference(projection=True).apply_proj(), 18),
    "zero channel": (lambda raw: raw.set_eeg_reference(["Cz"]), 18),
    "linked": (lambda raw: raw.set_eeg_reference(["T7", "T8"]), 18),
    "interpolated": (lambda raw: interpolated(raw).set_eeg_reference(), 16),
    "ICA": (lambda raw: after_ica(raw.set_eeg_reference()), 16),
    "SSP": (after_ssp, 17),
    "bads": (lambda raw: with_bads(raw, "C3", "O1").set_eeg_reference(), 16),
    "epochs": (lambda raw: as_epochs(raw.set_eeg_reference(projection=True), 4), 18),
}


@pytest.mark.parametrize("name", INPUTS)
def test_the_components_mode_has_the_rank_of_its_singular_values(name):
    cleaned = remove_artifacts(INPUTS[name][0](eeg()), mode="components")
    assert n_removed(cleaned)
    assert cleaned.rank == {"eeg": true_rank(cleaned.inst)}


@pytest.mark.parametrize("name", INPUTS)
def test_the_targeted_mode_keeps_the_rank(name):
    prepare, rank = INPUTS[name]
    inst = prepare(eeg())
    cleaned = remove_artifacts(inst)
    assert true_rank(inst) == rank
    assert cleaned.rank == {"eeg": rank - len(cleaned.interpolated)}


@both_modes
@pytest.mark.parametrize("name", ["as recorded", "average", "waiting projector"])
def test_each_interpolated_channel_costs_one(mode, name):
    prepare, rank = INPUTS[name]
    raw = prepare(noisy(eeg()))
    cleaner = ArtifactCleaner(mode=mode).fit(raw)
    cleaner.labels, cleaner.bads = ["brain"] * len(cleaner.labels), ["C3", "O2"]
    cleaned = remove_artifacts(raw, cleaner=cleaner)
    assert cleaned.rank == {"eeg": rank - 2}
    values = singular_values(cleaned.inst)
    assert values[rank - 3] > 100 * values[rank - 2]


def test_a_channel_that_fails_after_the_fit_costs_one():
    cleaned = remove_artifacts(noisy(eeg()), cleaner=fitted())
    assert cleaned.interpolated == ["C3"]
    assert cleaned.rank == {"eeg": 18}


def test_a_filter_beside_a_hidden_channel_counts_what_it_leaves():
    cleaned = remove_artifacts(
        with_bads(eeg(), "C3"), cleaner=fitted(mode="components")
    )
    assert cleaned.rank == {"eeg": true_rank(cleaned.inst)}


def test_edited_labels_count():
    cleaner = fitted(mode="components")
    before = remove_artifacts(eeg(), cleaner=cleaner).rank["eeg"]
    cleaner.labels[cleaner.labels.index("brain")] = "muscle"
    cleaned = remove_artifacts(eeg(), cleaner=cleaner)
    assert cleaned.rank["eeg"] == before - 1 == true_rank(cleaned.inst)


@pytest.mark.parametrize("options", [{"n_components": 10}, {"picks": list(range(14))}])
def test_what_is_not_decomposed_counts(options):
    cleaned = remove_artifacts(eeg().set_eeg_reference(), mode="components", **options)
    assert cleaned.rank == {"eeg": true_rank(cleaned.inst)}
    assert cleaned.rank["eeg"] >= 18 - n_removed(cleaned)


@both_modes
def test_a_repaired_pop_adds_no_dimension(mode):
    raw = eeg().set_eeg_reference(["T7", "T8"])
    cleaner = ArtifactCleaner(mode=mode).fit(raw)
    pop = 4e-3 * np.exp(-np.abs(raw.times - 20) / 0.1)
    cleaned = remove_artifacts(
        raw.apply_function(lambda x: x + pop, "Fp1"), cleaner=cleaner
    )
    assert cleaned.rank == {"eeg": 18 - n_removed(cleaned)}
    assert mode == "targeted" or true_rank(cleaned.inst) > cleaned.rank["eeg"]


def test_sweat_that_is_set_aside_adds_no_dimension(real_data):
    raw = datasets.load_eegbci(20, 3).pick(TEN_TWENTY).crop(0, 120)
    waves = in_band(
        np.random.default_rng(0).normal(size=(5, raw.n_times)), 160, 0.1, 0.6
    )
    wet = ["Fp1", "Fp2", "F7", "F8", "Fz"]
    raw[wet] = raw.get_data(wet) + 150e-6 * waves / waves.std()
    cleaned = remove_artifacts(raw.set_eeg_reference(), mode="components")
    assert cleaned.rank == {"eeg": 18 - n_removed(cleaned)}
    assert true_rank(cleaned.inst) > cleaned.rank["eeg"]


@both_modes
@pytest.mark.parametrize("file", ["x_raw.fif", "x.edf"])
def test_rounding_adds_no_dimension(mode, file, tmp_path):
    raw = interpolated(eeg().pick("eeg")).set_eeg_reference()
    if file.endswith(".edf"):
        pytest.importorskip("edfio")
        raw.export(tmp_path / file)
    else:
        raw.save(tmp_path / file)
    stored = mne.io.read_raw(tmp_path / file)
    cleaned = remove_artifacts(stored, mode=mode)
    assert singular_values(stored.load_data())[-1] > 1e-10
    assert cleaned.rank == {"eeg": 16 - n_removed(cleaned)}


def test_it_follows_changes_to_the_cleaned_data():
    cleaned = remove_artifacts(eeg(), cleaner=fitted())
    assert cleaned.rank == {"eeg": 19}
    cleaned.inst.set_eeg_reference(projection=True)
    assert cleaned.rank == {"eeg": 18}
    cleaned.inst.info["bads"] = ["C3"]
    assert cleaned.rank == {"eeg": 17}


def test_glitches_and_slow_data_lose_no_dimension():
    raw = eeg().pick("eeg").filter(None, 6).resample(2000)
    raw[:, 1000:3000] = raw.get_data(start=1000, stop=3000) + np.hanning(2000)
    assert measured_rank(raw).plain == {"eeg": 19}


def test_a_file_on_disk_is_only_sampled(tmp_path):
    peaks = []
    for count in (2, 20):
        raw = mne.concatenate_raws([eeg().set_eeg_reference() for _ in range(count)])
        (file,) = raw.save(tmp_path / f"{count}_raw.fif")
        stored = mne.io.read_raw(file)
        tracemalloc.start()
        assert measured_rank(stored).plain == {"eeg": 18}
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert not stored.preload
    assert peaks[1] < 1.5 * peaks[0]


@functools.cache
def neuromag():
    raw = datasets.simulate_meg(duration=30, artifacts=["eog"]).raw
    return raw.pick([name for k, name in enumerate(raw.ch_names) if k % 9 < 3])


def assert_whitens(cleaned):
    """Check that MNE takes each key, and that its whitener gives unit variances."""
    epochs, rank = as_epochs(cleaned.inst).pick("data", exclude="bads"), cleaned.rank
    assert mne.compute_rank(epochs, rank=dict(rank)) == rank
    covariance = mne.compute_covariance(epochs, rank=rank)
    whitener, _ = mne.cov.compute_whitener(covariance, epochs.info, rank=rank, pca=True)
    assert len(whitener) == sum(rank.values())
    powers = np.mean(np.hstack(list(whitener @ epochs.get_data())) ** 2, axis=1)
    assert np.allclose(powers, 1, atol=0.02)


@needs_helmets
@pytest.mark.parametrize(
    ("picks", "key"), [("mag", "mag"), ("grad", "grad"), ("meg", "meg")]
)
def test_meg_has_the_key_that_mne_reads(picks, key):
    raw = neuromag().copy().pick(picks)
    cleaned = remove_artifacts(raw, mode="components", n_components=12)
    assert n_removed(cleaned)
    assert cleaned.rank == {key: len(raw.ch_names) - n_removed(cleaned)}
    assert_whitens(cleaned)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mode", "before"),
    [("components", "nothing"), ("targeted", "SSP"), ("components", "Maxwell")],
)
def test_real_meg_with_eeg(recordings, mode, before):
    raw = mne.io.read_raw(recordings / "meg" / "sample_raw.fif", preload=True)
    raw.info["bads"] = ["MEG 2443", "EEG 053"]
    if before == "Maxwell":
        raw = mne.preprocessing.maxwell_filter(raw)
    raw.set_eeg_reference(projection=True)
    if before != "nothing":
        raw.apply_proj()
    cleaned = remove_artifacts(raw, mode=mode)
    assert_whitens(cleaned)
    for kind in ("meg", "eeg"):
        # A projector that waits can all but remove one more dimension.
        slack = before == "nothing" and mode == "components"
        assert 0 <= true_rank(cleaned.inst, kind) - cleaned.rank[kind] <= slack
