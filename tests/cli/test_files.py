"""Files as they come: split, oddly dated, locked, or in need of something."""

import importlib.util
import os
import re
import stat
import struct
import sys
from pathlib import Path

import mne
import numpy as np
import pytest

from mne_robustica import read_ica
from tests.cli.helpers import QUICK, run, saved, statuses, summary, write
from tests.helpers import as_epochs, mixed_raw

BARE = (*QUICK, "--no-report")


@pytest.mark.parametrize("kind", ["neuromag", "bids", "epochs"])
def test_the_parts_of_a_split_fif_are_one_recording(tmp_path, out, kind):
    raw = mixed_raw(n_times=25000)[0]
    if kind == "epochs":
        as_epochs(raw, 5.0).save(tmp_path / "a-epo.fif", split_size="1.3MB")
    else:
        raw.save(tmp_path / "a_meg.fif", split_size="1.3MB", split_naming=kind)
    parts = sorted(tmp_path.glob("*.fif"))
    assert len(parts) > 2
    assert run("fit", *parts, "--out", out, *BARE) == 0
    (fitted,) = out.glob("*-ica.fif")
    assert read_ica(fitted).n_samples_ == 25000

    with max(parts, key=lambda part: (len(part.name), part.name)).open("ab") as last:
        last.write(b"more")
    assert run("fit", *parts, "--out", out, *BARE) == 1
    assert statuses(out) == ["changed"]


def test_files_that_are_only_named_like_parts_stay_apart(small_eeg, tmp_path, out):
    files = [saved(small_eeg, tmp_path / name) for name in ("a.fif", "a-1.fif")]
    assert run("fit", *files, "--out", out, *BARE) == 0
    assert statuses(out) == ["done", "done"]


def test_a_date_of_1900_is_left_out_with_a_warning(small_eeg, tmp_path, out):
    raw = small_eeg.copy().set_meas_date(1e9)
    raw.set_annotations(mne.Annotations(3, 0, "Stimulus/S  1"))
    raw.export(tmp_path / "a.vhdr", verbose="error")
    markers = tmp_path / "a.vmrk"
    text = markers.read_text(encoding="utf-8")
    markers.write_text(re.sub(r",2001\d{16}", ",19000101120000000000", text))
    assert run("clean", tmp_path / "a.vhdr", "--out", out, "--no-report") == 0
    assert "date of the recording, 1900-01-01" in summary(out)[0]["warnings"]
    spans = mne.io.read_raw(out / "a-clean_raw.fif").annotations
    assert spans.onset[spans.description == "Stimulus/S  1"] == pytest.approx([3])


def test_wildcards_that_the_shell_left_are_expanded(small_eeg, tmp_path, out, capsys):
    for name in ("a.fif", "b.fif", "c.fif.gz"):
        saved(small_eeg, tmp_path / "data [old]" / name)
    assert run("fit", tmp_path / "data [old]" / "*.fif", "--out", out, *BARE) == 0
    assert [row["name"] for row in summary(out)] == ["a", "b"]
    assert run("fit", tmp_path / "*.edf", "--out", out, *BARE) == 1
    assert "no such file" in capsys.readouterr().err


def test_a_locked_summary_does_not_stop_the_run(
    file, small_eeg, out, monkeypatch, capsys
):
    def as_on_windows(source, target):
        if Path(target).name == "summary.csv":
            raise PermissionError(13, "Access is denied")
        os.rename(source, target)  # noqa: PTH104

    other = saved(small_eeg, file.with_name("b.fif"))
    command = "fit", file, other, "--out", out, *BARE
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        assert run(*command) == 0
    printed = capsys.readouterr()
    (line,) = printed.err.splitlines()
    assert re.search(r"summary\.csv: Access is denied.*close it", line)
    assert "2 done" in printed.out
    assert run(*command) == 0
    assert "2 skipped" in capsys.readouterr().out
    assert statuses(out) == ["done", "done"]


@pytest.mark.parametrize("kind", ["raw", "epochs", "edf", "bids"])
def test_a_recording_over_the_limit_is_refused_unread(
    small_eeg, tmp_path, out, monkeypatch, kind
):
    file = tmp_path / ("a.edf" if kind == "edf" else "a.fif")
    if kind == "bids":
        file = write(small_eeg, tmp_path / "in", "01", "rest").root
    elif kind == "edf":
        small_eeg.export(file)
    else:
        saved(as_epochs(small_eeg) if kind == "epochs" else small_eeg, file)
    monkeypatch.setattr("mne_robustica._checks.data.MAX_VALUES", 30000)
    with monkeypatch.context() as patch:
        patch.delattr(mne.io.BaseRaw, "_read_segment")
        patch.delattr(mne.BaseEpochs, "_get_data")
        assert run("clean", file, "--out", out) == 1
    assert summary(out)[0]["message"].startswith("8 channels × 5000 samples are beyond")
    assert run("fit", file, "--out", out, "--decim", 2, "--high-pass", 0, *BARE) == 0


def shielded(folder):
    raw = mixed_raw()[0]
    with raw.info._unlock():
        raw.info["maxshield"] = True
    return saved(raw, folder / "a_raw.fif")


def mff(folder):
    (folder / "a.mff").mkdir()
    (folder / "a.mff" / "signal1.bin").write_bytes(b"samples")
    return folder / "a.mff"


def ant(folder):
    (folder / "a.cnt").write_bytes(b"RIFF\0\0\0\0CNT " + bytes(2000))
    return folder / "a.cnt"


def neuroscan(folder):
    """Write a header that gives no length, so that the samples' width is unknown."""
    header, samples = bytearray(900), np.arange(2000, dtype="<i2").tobytes()
    header[:11] = b"Version 3.0"
    header[225:233], header[235:243] = b"01/02/03", b"04:05:06"
    struct.pack_into("<H4xH", header, 370, 2, 200)  # channels, and rate
    struct.pack_into("<i", header, 886, 1050 + len(samples))  # where the events are
    channels = b"".join(name.ljust(75, b"\0") for name in (b"C3", b"C4"))
    (folder / "a.cnt").write_bytes(header + channels + samples + b"\2" + bytes(8))
    return folder / "a.cnt"


@pytest.mark.parametrize(
    ("make", "remedy"),
    [
        (shielded, "active shielding.*maxwell_filter"),
        (mff, "pip install (mffpy|defusedxml)"),
        (ant, "pip install antio"),
        (neuroscan, "16 or 32.*data_format"),
    ],
)
def test_a_sound_file_is_not_called_damaged(tmp_path, out, monkeypatch, make, remedy):
    if make is neuroscan and not mne.utils.check_version("mne", "1.13"):
        pytest.skip("older readers guess the width")
    for package in ("mffpy", "defusedxml", "antio"):
        if importlib.util.find_spec(package):
            monkeypatch.setitem(sys.modules, package, None)
    assert run("fit", make(tmp_path), "--out", out) == 1
    assert re.search(remedy, summary(out)[0]["message"])
    assert "damaged" not in summary(out)[0]["message"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_outputs_are_made_with_the_permissions_of_their_folder(file, out, monkeypatch):
    """On Windows a file keeps what it inherited where it was made."""
    modes, replace = set(), Path.replace

    def spy(source, target):
        modes.add(stat.S_IMODE(source.parent.stat().st_mode))
        assert source.is_relative_to(out)
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", spy)
    earlier = os.umask(0o002)
    try:
        assert run("fit", file, "--out", out, *QUICK) == 0
    finally:
        os.umask(earlier)
    assert modes == {0o775}
    assert {stat.S_IMODE(p.stat().st_mode) for p in out.glob("[!.]*")} == {0o664}


@pytest.mark.parametrize("fault", ["bad after the average", "at the rail"])
def test_a_recording_has_the_reference_of_its_own_fit(small_eeg, tmp_path, out, fault):
    raw = small_eeg.copy()
    if fault == "at the rail":
        raw["Cz", 2000:3000] = 0.1875
    else:
        raw.set_eeg_reference(projection=True).apply_proj().info["bads"] = ["Cz"]
    file = saved(raw, tmp_path / "a_raw.fif")
    assert run("clean", file, "--out", out, "--no-report") == 0
    assert float(summary(out)[0]["eog_removed"]) > 0.8
