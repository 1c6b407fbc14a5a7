import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_robustica import RobustICA, read_ica
from mne_robustica._ica import storage
from tests.helpers import (
    as_raw,
    correlations,
    identified,
    mixed_raw,
    secrets_in,
    sources_of,
)

STOCK_ONLY = """
import sys, mne, numpy
sys.modules["mne_robustica"] = None
raw = mne.io.read_raw("x_raw.fif", preload=True)
for k in range(int(sys.argv[1])):
    ica = mne.preprocessing.read_ica(f"{k}-ica.fif")
    numpy.save(f"{k}.npy", ica.apply(raw.copy()).get_data())
"""


@pytest.fixture
def ica():
    return RobustICA().fit(mixed_raw()[0])


def test_options_and_results_come_back(tmp_path):
    options = {
        "n_components": np.int64(7),
        "n_sources": np.int32(2),
        "kurtosis_sign": np.array([1, 0]),
        "whiten": np.False_,
        "outlier_fraction": np.float32(0.125),
        "tol": np.float64(1e-6),
        "max_iter": np.int16(500),
        "rng": np.int64(4),
        "reference": "C3",
    }
    ica = RobustICA(**options).fit(mixed_raw()[0])
    ica.exclude = np.array([1])
    ica.labels_["eog"] = [np.int64(1)]
    ica.save(tmp_path / "x-ica.fif")
    back = read_ica(tmp_path / "x-ica.fif")
    assert type(back) is RobustICA
    for name in [
        *options,
        "kurtosis_",
        "converged_",
        "n_sources_",
        "n_iter_",
        "exclude",
    ]:
        assert_array_equal(getattr(back, name), getattr(ica, name), name)
    assert back.labels_ == {"residual": [2, 3, 4, 5, 6], "eog": [1]}
    back.save(tmp_path / "y-ica.fif.gz")
    assert read_ica(tmp_path / "y-ica.fif.gz").fit_params == back.fit_params
    assert_allclose(back.fit(mixed_raw()[0]).kurtosis_, ica.kurtosis_)


def test_an_array_reference_comes_back(tmp_path):
    raw, sources = mixed_raw()
    RobustICA(n_sources=1, reference=sources[3]).fit(raw).save(tmp_path / "x-ica.fif")
    assert_allclose(read_ica(tmp_path / "x-ica.fif").reference, sources[3])


@pytest.mark.filterwarnings("ignore:.*cannot be identified")
def test_stock_mne_cleans_identically(tmp_path):
    raw = mixed_raw()[0].set_eeg_reference()
    raw.save(tmp_path / "x_raw.fif", fmt="double")
    raw = mne.io.read_raw(tmp_path / "x_raw.fif", preload=True)
    modes = [
        {},
        {"n_sources": 1},
        {"n_components": 5, "refine": "likelihood"},
        {"whiten": False, "n_sources": 3},
        {"domain": "frequency"},
        {"noise_cov": mne.make_ad_hoc_cov(raw.info)},
    ]
    fits = [RobustICA(**m).fit(raw, picks=raw.ch_names[::-1]) for m in modes]
    for k, ica in enumerate(fits):
        ica.exclude = [0]
        ica.save(tmp_path / f"{k}-ica.fif")
    command = [sys.executable, "-c", STOCK_ONLY, str(len(fits))]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    for k, ica in enumerate(fits):
        expected = ica.apply(raw.copy()).get_data()
        assert_allclose(np.load(tmp_path / f"{k}.npy"), expected, atol=1e-13)


def test_an_existing_file_survives(ica, tmp_path, monkeypatch):
    path = tmp_path / "x-ica.fif"
    path.write_bytes(b"old")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        ica.save(path)

    def fail(self, fname, **_):
        Path(fname).write_bytes(b"half")
        raise OSError("No space left on device")

    monkeypatch.setattr(mne.preprocessing.ICA, "save", fail)
    with pytest.raises(OSError, match="No space"):
        ica.save(path, overwrite=True)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == b"old"


def test_separators_are_refused_before_writing(ica, tmp_path):
    ica.labels_["eye; left"] = [0]
    with pytest.raises(ValueError, match="';' in a label"):
        ica.save(tmp_path / "x-ica.fif")
    raw = mixed_raw()[0].rename_channels({"C3": "C3:A2"})
    with pytest.raises(ValueError, match="':' in a channel name: C3:A2"):
        RobustICA().fit(raw).save(tmp_path / "x-ica.fif")
    with pytest.raises(ValueError, match="special characters in Cé"):
        RobustICA().fit(raw.rename_channels({"C3:A2": "Cé"})).save(
            tmp_path / "x-ica.fif"
        )
    assert not list(tmp_path.iterdir())


def test_long_and_accented_names_come_back(tmp_path):
    raw = mixed_raw()[0].rename_channels({"C3": "EEG centre gauche, électrode 3"})
    ica = RobustICA().fit(raw)
    ica.save(tmp_path / "x-ica.fif")
    assert_allclose(
        sources_of(read_ica(tmp_path / "x-ica.fif"), raw), sources_of(ica, raw)
    )


def test_a_newer_format_is_refused_clearly(ica, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT_VERSION", storage.FORMAT_VERSION + 1)
        ica.save(tmp_path / "x-ica.fif")
    with pytest.raises(ValueError, match=r"newer mne-robustica.*Upgrade"):
        read_ica(tmp_path / "x-ica.fif")


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_another_methods_file_gives_mnes_class(tmp_path):
    stock = mne.preprocessing.ICA(random_state=0).fit(mixed_raw()[0])
    stock.save(tmp_path / "x-ica.fif")
    assert type(read_ica(tmp_path / "x-ica.fif")) is mne.preprocessing.ICA


def format_1_recording():
    """Give what data/format-1-ica.fif was fitted on, and the same without its hum."""
    t = np.arange(4000)
    rest = np.array([np.sin(0.013 * t) ** 9, np.sin(0.0071 * t + 1) ** 15])
    clean = 1e-5 * np.array([[1, 0.5], [0.3, 2], [-1, 1]]) @ rest
    hum = np.outer([1e-5, -2e-5, 0.5e-5], np.sin(1.57 * t))
    return as_raw(clean + hum, names=["C3", "Cz", "C4"]), clean


def test_a_file_of_format_1_opens_and_cleans():
    ica = read_ica(Path(__file__).parents[1] / "data" / "format-1-ica.fif")
    raw, clean = format_1_recording()
    assert (ica.kurtosis_sign, ica.n_sources_, ica.exclude) == ([-1], 1, [0])
    assert ica.labels_ == {"residual": [1, 2], "line": [0]}
    assert_allclose(ica.kurtosis_, [-1.5], atol=0.05)
    assert correlations(sources_of(ica, raw)[0], raw.get_data()[0] - clean[0]) > 0.999
    assert_allclose(ica.apply(raw).get_data(), clean, atol=3e-7)


@pytest.mark.parametrize("name", ["format-1-ica.fif", "format-1-projected-ica.fif"])
def test_a_file_from_before_the_refined_default_is_still_unrefined(name):
    ica = read_ica(Path(__file__).parents[1] / "data" / name)
    assert (ica.refine, ica.fit_params["refine"]) == (None, None)


def test_a_file_holds_nothing_about_the_person(tmp_path):
    raw = identified(mixed_raw()[0])
    ica = RobustICA().fit(raw).save(tmp_path / "x-ica.fif")
    assert not secrets_in(tmp_path / "x-ica.fif")
    info = mne.preprocessing.read_ica(tmp_path / "x-ica.fif").info
    assert (info["subject_info"], info["meas_date"]) == (None, None)
    assert ica.info["subject_info"] == raw.info["subject_info"]
