"""A saved cleaner cleans as before, and a bad file says what is wrong with it."""

import io
import json
import re
import zipfile
from pathlib import Path

import mne
import numpy as np
import pytest

from mne_robustica import ArtifactCleaner, read_cleaner
from mne_robustica._cleaning.cleaner import decisions_of
from tests.cleaning import recordings
from tests.cleaning.recordings import assert_same, cleaned_data, fitted
from tests.helpers import LEFTOVERS, may_warn

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "sub-01-cleaner.npz"


def read_back(cleaner, path):
    cleaner.save(path)
    return read_cleaner(path)


def part(header):
    return header["model"]["fields"]["parts"][0]["fields"]


def findings(header):
    return part(header)["findings"]["fields"]


def rewrite(path, change):
    with np.load(path) as archive:
        arrays = dict(archive)
    header = json.loads(arrays["header"].tobytes())
    change(header, arrays)
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    np.savez(path, **arrays)


@may_warn(*LEFTOVERS, "have no positions")
@pytest.mark.parametrize("mode", ["targeted", "components"])
@pytest.mark.parametrize(
    "kind", ["eeg", "without_positions", "bipolar", "meg", "projected", "epochs"]
)
def test_a_cleaner_read_back_gives_the_same_result(kind, mode, path):
    recording = getattr(recordings, kind)
    cleaner, inst = fitted(recording, mode), recording()
    loaded = read_back(cleaner, path)
    assert_same(cleaned_data(loaded, inst), cleaned_data(cleaner, inst))
    assert loaded.to_data_frame().equals(cleaner.to_data_frame())
    assert repr(loaded) == repr(cleaner)
    assert repr(loaded.ica_) == repr(cleaner.ica_)


@may_warn("Blinks remain")
def test_edits_are_kept(path):
    cleaner, raw = fitted(), recordings.eeg()
    unedited = cleaned_data(cleaner, raw)
    cleaner.labels[cleaner.labels.index("eog")] = "brain"
    cleaner.bads.append("C3")
    loaded = read_back(cleaner, path)
    assert (loaded.labels, loaded.bads) == (cleaner.labels, cleaner.bads)
    assert_same(cleaned_data(loaded, raw), cleaned_data(cleaner, raw))
    assert np.abs(cleaned_data(loaded, raw) - unedited).max() > 2e-5


def test_the_projectors_of_the_fit_still_apply(path):
    cleaner = fitted(recordings.projected)
    raw = recordings.eeg().set_eeg_reference(projection=True)
    assert_same(cleaned_data(read_back(cleaner, path), raw), cleaned_data(cleaner, raw))


def test_the_decomposition_read_back_plots_and_saves(path):
    ica = read_back(fitted(), path).ica_
    ica.plot_components([0], show=False)
    ica.save(path.with_name("sub-01-ica.fif"))
    stock = mne.preprocessing.read_ica(path.with_name("sub-01-ica.fif"))
    assert stock.exclude == fitted().ica_.exclude != []


def test_any_channel_name_is_kept(path):
    names = {"C3": "EEG:C3;a", "C4": 'Öhr "右" \\', "P3": "a name of over 15 letters"}
    raw = recordings.eeg().rename_channels(names)
    raw.set_eeg_reference(projection=True).apply_proj()
    cleaner = ArtifactCleaner().fit(raw)
    cleaner.bads = ["EEG:C3;a"]
    loaded = read_back(cleaner, path)
    assert set(names.values()) < set(loaded.ica_.ch_names)
    assert_same(cleaned_data(loaded, raw), cleaned_data(cleaner, raw))


@pytest.mark.parametrize(
    "picks",
    [slice(0, 8), np.arange(8), range(8), tuple(recordings.TEN_TWENTY[:8])],
    ids=["slice", "array", "range", "names"],
)
def test_picks_of_any_kind_are_kept(picks, path):
    raw = recordings.eeg().crop(0, 20)
    cleaner = ArtifactCleaner(mode="components", picks=picks).fit(raw)
    loaded = read_back(cleaner, path)
    assert loaded.fit(raw).ica_.ch_names == raw.ch_names[:8]


def test_the_file_tells_nothing_of_the_subject(path):
    raw = recordings.eeg().crop(0, 20).set_meas_date(1234567890)
    raw.info["subject_info"] = {"last_name": "Lovelace"}
    raw.info["description"] = "Lovelace asleep"
    loaded = read_back(ArtifactCleaner(mode="components").fit(raw), path)
    assert loaded.ica_.info["meas_date"] is None
    with np.load(path, allow_pickle=False) as archive:
        assert not any(b"Lovelace" in array.tobytes() for array in archive.values())


@may_warn(*LEFTOVERS)
@pytest.mark.parametrize("version", [1, 2, 3, 4, 5])
def test_a_file_of_each_format_opens_whole_and_cleans_as_it_did(version):
    """All hold one cleaner. Version 0.1.0, which judged no events, gave the output."""
    cleaner = read_cleaner(DATA / f"format-{version}-cleaner.npz")
    with np.load(DATA / "format-1-cleaner-expected.npz") as expected:
        assert cleaner.labels == expected["labels"].tolist()
        assert cleaner.bads == ["C3"]
        assert_same(cleaner.ica_.get_components(), expected["maps"])
        table = cleaner.to_data_frame()
        assert table["reason"].tolist() == expected["reasons"].tolist()
        info = mne.create_info(expected["names"].tolist(), 160.0, "eeg")
        info.set_channel_types({"EOG": "eog", "ECG": "ecg"})
        raw = mne.io.RawArray(expected["data"].astype(float), info)
        error = cleaned_data(cleaner, raw) - expected["cleaned"]
        removed = expected["data"] - expected["cleaned"]
        assert np.linalg.norm(error) < 0.02 * np.linalg.norm(removed)


def test_what_is_written_has_the_layout_of_the_stored_file(path):
    """If this fails, the format has changed, and needs a new version."""

    def layout(file):
        with np.load(file) as archive:
            header = json.loads(archive["header"].tobytes())
        fields = r'"(\w+)": '
        return header["format_version"], set(re.findall(fields, json.dumps(header)))

    cleaner = read_cleaner(DATA / "format-1-cleaner.npz")
    cleaner.save(path)
    assert layout(path) == layout(DATA / "format-5-cleaner.npz")
    stored, new = (decisions_of(x).fit.models[0].findings for x in (cleaner, fitted()))
    for name, finding in stored.items():
        assert set(new[name].arrays) == set(finding.arrays)


def test_a_file_is_replaced_only_when_asked_and_when_whole(path, monkeypatch):
    path.write_bytes(b"mine")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        fitted().save(path)

    def fill_the_disk(file, **arrays):
        file.write(b"PK")
        raise OSError("No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(np, "savez_compressed", fill_the_disk)
        fitted().save(path, overwrite=True)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [b"mine"]
    fitted().save(path, overwrite=True)
    assert read_cleaner(path).labels == fitted().labels


def test_saving_refuses_what_could_not_be_read(path):
    with pytest.raises(RuntimeError, match="Call fit first"):
        ArtifactCleaner().save(path)
    with pytest.raises(ValueError, match=r"must end in \.npz"):
        fitted().save(path.with_name("sub-01_raw.fif"))
    with pytest.raises(FileNotFoundError, match="folder"):
        fitted().save(path.parent / "missing" / path.name)
    assert not list(path.parent.iterdir())


@pytest.mark.parametrize("share", [0.0, 0.01, 0.5, 0.999])
def test_a_file_cut_short_is_called_damaged(share, path):
    fitted().save(path)
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))])
    with pytest.raises(ValueError, match="damaged or incomplete"):
        read_cleaner(path)


def test_changed_bytes_are_noticed(path):
    fitted().save(path)
    content = path.read_bytes()
    for start in range(1000, len(content) - 1000, len(content) // 12):
        path.write_bytes(content[:start] + bytes(200) + content[start + 200 :])
        with pytest.raises(ValueError, match="damaged or incomplete"):
            read_cleaner(path)


@pytest.mark.parametrize(
    "change",
    [
        lambda header, arrays: arrays.pop("0"),
        lambda header, arrays: arrays.update({"0": np.array([{}], object)}),
        lambda header, arrays: part(header).pop("ica"),
        lambda header, arrays: findings(header).pop("line"),
        lambda header, arrays: findings(header)["line"]["fields"].update(
            arrays={"fields": {}}
        ),
        lambda header, arrays: header["labels"].pop(),
        lambda header, arrays: header.pop("format_version"),
    ],
    ids=["array", "pickle", "field", "kind", "kind's arrays", "label", "version"],
)
def test_a_file_that_lacks_a_part_is_called_damaged(change, path):
    fitted().save(path)
    rewrite(path, change)
    with pytest.raises(ValueError, match="damaged or incomplete"):
        read_cleaner(path)


def test_a_newer_file_asks_for_an_upgrade(path):
    fitted().save(path)
    rewrite(path, lambda header, _: header.update(format_version=99, model="new"))
    with pytest.raises(ValueError, match=r"version 99.*Upgrade"):
        read_cleaner(path)


def test_other_files_are_called_so(path):
    np.savez(path, header=np.arange(3.0))
    for other in (path, DATA / "format-1-ica.fif", DATA / "format-1-projected.npz"):
        with pytest.raises(ValueError, match="not a cleaner's file"):
            read_cleaner(other)
    with pytest.raises(FileNotFoundError):
        read_cleaner(path.with_name("missing-cleaner.npz"))


@pytest.mark.parametrize("member", ["header.npy", "0.npy"])
@pytest.mark.parametrize("claimed_by", ["array", "archive"])
def test_a_file_that_would_fill_the_memory_is_refused(tmp_path, member, claimed_by):
    fitted().save(whole := tmp_path / "whole-cleaner.npz")
    huge = io.BytesIO()
    shape = (2**40 if claimed_by == "array" else 8,)
    np.lib.format.write_array_header_1_0(
        huge, {"descr": "|u1", "fortran_order": False, "shape": shape}
    )
    path = tmp_path / "huge-cleaner.npz"
    with zipfile.ZipFile(whole) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            content = huge.getvalue() + bytes(10**4)
            new.writestr(name, content if name == member else old.read(name))
        if claimed_by == "archive":
            new.getinfo(member).file_size = 3 * 2**30
    with pytest.raises(ValueError, match=r"huge-cleaner.npz would take.*limit"):
        read_cleaner(path)
